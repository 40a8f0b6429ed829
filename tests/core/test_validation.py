from ecgstudio.core.validation import folds_by_group


def test_a_group_stays_in_one_fold():
    assert folds_by_group(list("abacdbe"), 3).tolist() == [0, 1, 0, 2, 0, 1, 1]
