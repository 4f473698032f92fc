import re
from collections import Counter

from tests.helpers import ROOT


def test_no_two_classes_share_a_name():
    source = "".join(path.read_text() for path in (ROOT / "gpuwalk").rglob("*.py"))
    names = Counter(re.findall(r"^class _?(\w+)", source, re.MULTILINE))
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []
