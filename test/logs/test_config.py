import pytest

from robust_cn import InputError
from robust_cn.logs.config import read_parameters


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "my.yaml").write_text(text, encoding)
    return read_parameters(tmp_path / "my.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_navigators_own_section_overrules_the_shared_one(encoding, tmp_path):
    text = """
    /auv1/navigator_node: {ros__parameters: {history: 5}}
    /**: {ros__parameters: {history: 60, dvl: {topic: a}, imu.topic: b}}
    camera: {ros__parameters: {history: 1}}
    """
    assert read(tmp_path, text, encoding) == {"history": 5, "dvl.topic": "a", "imu.topic": "b"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("history: 60", "must be under `/\\*\\*:`"),
        ("/**: [", "is not valid YAML"),
        ("- 1", "names with values"),
        ("camera: {ros__parameters: {a: 1}}", "has nothing for"),
    ],
)
def test_bad_file_is_refused(text, words, tmp_path):
    with pytest.raises(InputError, match=f"my.yaml.*{words}"):
        read(tmp_path, text)
