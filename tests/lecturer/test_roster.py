import pytest

from afteach.lecturer.roster import read_students


@pytest.mark.parametrize(
    "text, students",
    [
        ("Ann  Lee\r\n\nLee, Bo\nराम\nरीमा", ["Ann Lee", "Lee, Bo", "राम", "रीमा"]),
        ("Name\nAnn\nLee, Bo", ["Ann", "Lee, Bo"]),
        ('"Name",,\n"Lee, Ann",,\nBo,\n,,', ["Lee, Ann", "Bo"]),
        ("Nr;First name;Surname;Mail\n1;Ann;Lee;a@example.org\n2;Bo", ["Ann Lee", "Bo"]),
        ("Student\tGroup\nAnn Lee\t1", ["Ann Lee"]),
        ('Ann "Annie" Lee\nNamesh', ['Ann "Annie" Lee', "Namesh"]),
        ('"Ann\nBo', ["Ann", "Bo"]),
    ],
)
def test_a_list_as_it_is_saved(tmp_path, text, students):
    (tmp_path / "list").write_text(text, "utf-8", newline="")
    assert read_students(tmp_path / "list") == students


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_each_usual_encoding(tmp_path, encoding):
    (tmp_path / "list").write_text("Zoë Müller\nJosé", encoding)
    assert read_students(tmp_path / "list") == ["Zoë Müller", "José"]


def test_a_head_alone_is_an_empty_list(tmp_path):
    (tmp_path / "list").write_text("Name\n")
    with pytest.raises(ValueError, match="is empty"):
        read_students(tmp_path / "list")
