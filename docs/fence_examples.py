"""For the API reference: show a docstring's `>>>` paragraphs as code."""

import re

import griffe


class FenceExamples(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring is not None:
            example = r"(?m)^>>> .*(?:\n.+)*"
            obj.docstring.value = re.sub(example, "```pycon\n\\g<0>\n```", obj.docstring.value)
