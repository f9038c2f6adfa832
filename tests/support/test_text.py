import pytest

from tdgl.support.text import read_rows, read_table


@pytest.mark.parametrize("mark", ";|\t")
@pytest.mark.parametrize("marked", [{0}, {1}, {2}, {0, 1, 2}], ids=str)
def test_a_separator_inside_text_stays_text(tmp_path, mark, marked):
    names = [f"slab{mark} fine" if i in marked else "square" for i in range(3)]
    path = tmp_path / "table.csv"
    path.write_text("side,mesh\n" + "".join(f"{i},{name}\n" for i, name in enumerate(names)))
    assert read_table(path, ["side", "mesh"]).to_dict("list") == {"side": [0, 1, 2], "mesh": names}
    if len(marked) == 1:
        assert [cells[1] for _, cells in read_rows(path)] == ["mesh", *names]
