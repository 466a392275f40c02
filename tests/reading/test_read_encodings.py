"""Text in the code pages that Windows uses around the world."""

import pytest

from pyapple import read_data
from pyapple.exceptions import PyAppleWarning


@pytest.mark.parametrize(
    ("encoding", "feature", "labels"),
    [
        ("cp1251", "возраст", ["больной", "здоровый"]),
        ("cp1251", "age", ["да", "нет"]),
        ("cp1251", "вес", ["Рак", "Норма"]),
        ("gbk", "年龄", ["肿瘤", "正常"]),
        ("gbk", "age", ["男", "女"]),
        ("gbk", "age", ["病例", "对照"]),
        ("gbk", "基因A", ["A组", "B组"]),
        ("shift_jis", "年齢", ["腫瘍", "正常"]),
        ("shift_jis", "age", ["男", "女"]),
        ("shift_jis", "サンプル", ["がん", "正常"]),
        ("shift_jis", "age", ["陽性", "陰性"]),
        ("cp949", "나이", ["종양", "정상"]),
        ("big5", "年齡", ["腫瘤", "正常"]),
        ("cp1252", "Größe", ["gesund", "Rückfall"]),
        ("cp1252", "µg/l", ["infecção", "são"]),
        ("cp1252", "Âge", ["décédé", "Crohn’s"]),
        ("cp1252", "T (°C)", ["„ja“", "1–2"]),
    ],
)
@pytest.mark.parametrize("rows", [2, 400])
def test_code_page_is_recognised(encoding, feature, labels, rows, write):
    lines = [f"id,{feature},class", *(f"s{row},{row}.5,{labels[row % 2]}" for row in range(rows))]
    with pytest.warns(PyAppleWarning, match="not UTF-8.*Confirm with encoding="):
        X, y = read_data(write("\r\n".join(lines).encode(encoding)), "class")
    assert (list(X), y.tolist()[:2]) == ([feature], labels)


def test_one_damaged_word_does_not_make_utf8_another_encoding(write):
    text = "id,年龄,体重,身高,血压\n甲,1,2,3,4\n".encode() + "乙丙".encode()[:-1] + b",2,3,4,5\n"
    with pytest.raises(ValueError, match="line 3 is not UTF-8"):
        read_data(write(text))
