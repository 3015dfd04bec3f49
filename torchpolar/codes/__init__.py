"""What a code is: its definition, its encoder and its plain-data form."""
