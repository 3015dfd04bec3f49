"""Sequential decoding of a Reed–Solomon code, as a polar code over its field."""
