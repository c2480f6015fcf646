import mortframe as mf
from mortframe.testing import parametrize_with_checks
from mortframe_example import Brass, DampedTrend


@parametrize_with_checks([Brass(), DampedTrend()])
def test_conformance(estimator, check):
    check(estimator)


def test_the_reader(tmp_path):
    (path := tmp_path / "a.jsonl").write_text('{"year": 2000, "age": 60, "rate": 0.01}\n')
    assert mf.read(path).rates.item() == 0.01
