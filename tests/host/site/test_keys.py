import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from firedamp import InputError
from firedamp.site import (
    begin_rotation,
    create_keys,
    finish_rotation,
    keys_path,
    load_keys,
)
from firedamp.site.keys import store_key


@pytest.fixture
def site(tmp_path):
    return tmp_path / "mine.v2.toml"


def test_each_node_has_its_own_key_in_an_owner_only_file(site):
    create_keys(site, ["f1", "钻场 1.a"])
    keys = load_keys(site)
    assert keys.path.name == "mine.v2.keys.toml"
    assert len(keys.key("f1")) == 32
    assert keys.key("f1") != keys.key("钻场 1.a")
    assert os.name != "posix" or keys.path.stat().st_mode & 0o777 == 0o600


def test_no_key_is_replaced_or_lost_when_commands_run_at_once(site):
    first = create_keys(site, ["f0"]).key("f0")
    with ThreadPoolExecutor(4) as pool:
        made = list(pool.map(lambda n: create_keys(site, ["f0", f"f{n}"]).key(f"f{n}"), range(5)))
    assert [load_keys(site).key(f"f{n}") for n in range(5)] == [first, *made[1:]]


def test_a_rotation_cut_short_keeps_both_keys_and_can_be_resumed(site):
    old = create_keys(site, ["f1"]).key("f1")
    new = begin_rotation(site, "f1")
    assert load_keys(site).candidates("f1") == (old, new)
    assert begin_rotation(site, "f1") == new != old
    finish_rotation(site, "f1")
    assert load_keys(site).candidates("f1") == (new,)


def test_absent_keys_say_what_to_do(site):
    with pytest.raises(InputError, match="--keys-only"):
        load_keys(site)
    with pytest.raises(InputError, match="no key for 'f2'"):
        create_keys(site, ["f1"]).key("f2")


@pytest.mark.parametrize(("old", "new"), [('key = "', 'key = "z'), ('key = "', "key = ")])
def test_a_damaged_file_is_neither_quoted_nor_overwritten(site, old, new):
    secret = create_keys(site, ["f1"]).key("f1").hex()
    damaged = keys_path(site).read_text(encoding="utf-8").replace(old, new)
    keys_path(site).write_text(damaged, encoding="utf-8")
    with pytest.raises(InputError, match="line 6") as caught:
        create_keys(site, ["f2"])
    assert secret[8:24] not in str(caught.value)
    assert keys_path(site).read_text(encoding="utf-8") == damaged


def test_a_newer_format_is_refused(site):
    keys_path(site).write_text("format = 2\n", encoding="utf-8")
    with pytest.raises(InputError, match="Upgrade"):
        load_keys(site)


def test_a_boards_own_key_replaces_only_its_entry(site):
    other = create_keys(site, ["f1", "f2"]).key("f2")
    store_key(site, "f1", bytes(range(32)))
    assert [load_keys(site).key(name) for name in ("f1", "f2")] == [bytes(range(32)), other]
