import pytest

from firedamp import InputError
from firedamp.devices import all_profiles, node_config
from firedamp.devices.catalogue import find_profile, read_profile


@pytest.fixture
def own_profile(tmp_path, cli):
    """A technician's copy of a shipped profile, with one change."""

    def write(shipped, old="", new="", encoding="utf-8"):
        text = cli("profiles", shipped).out
        assert old in text
        (tmp_path / "profiles").mkdir(exist_ok=True)
        path = tmp_path / "profiles/Mine.TOML"
        path.write_text(text.replace(old, new, 1), encoding=encoding)
        return path

    return write


def test_every_shipped_profile_is_listed_as_untried_and_every_actuator_compiles(cli, field):
    listed = cli("profiles", "--json").json
    assert {"delta", "invt", "abb", "danfoss", "altivar", "belimo", "rotork"} < set(listed)
    assert not any(profile["tried_on_hardware"] for profile in listed.values())
    for profile in all_profiles():
        if profile.role != "instrument":
            assert profile.link_loss
            assert profile.role in node_config(*field(f'{profile.role} = "{profile.name}"'))


def test_makers_defaults_fail_the_link_loss_check():
    timer, action = read_profile(find_profile("delta")).link_loss
    assert [timer.is_safe(word) for word in (0, 100)] == [False, True]
    assert [action.is_safe(word) for word in range(4)] == [False, True, True, False]


def test_gaps_are_read_only_where_the_profile_allows():
    assert read_profile(find_profile("invt")).probes == (
        (3, 0x2100, 3),
        (3, 0x3000, 1),
        (3, 0x3004, 1),
    )


def test_a_technician_adds_a_device_without_code(own_profile, field, cli):
    own_profile("invt", "address = 0x2001", "address = 0x800A", encoding="utf-16")
    site, node = field('drive = "mine"')
    assert node_config(site, node)["drive"]["address"] == 0x800A
    assert "mine" in cli("profiles", "--site", site.path).out


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("address = 0x2001", "address = 0x000A"),
        ("address = 0x2000, value = 5", "address = 0x0001, value = 5"),
        ("address = 0x2000, value = 7", "address = 0x1FFF, value = 7"),
    ],
)
def test_v1_a_profile_that_would_wear_out_the_eeprom_is_refused(own_profile, field, old, new):
    path = own_profile("invt", old, new)
    line = path.read_text(encoding="utf-8").partition(new)[0].count("\n") + 1
    with pytest.raises(InputError, match=rf"Mine\.TOML, line {line}\b.*EEPROM"):
        node_config(*field('drive = "mine"'))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format = 1", "format = 2", "Upgrade"),
        ("eeprom =", "# eeprom =", "which addresses the device stores"),
        ("scale = 0.01", "scael = 0.01", "Did you mean 'scale'"),
        ("scale = 0.01", "scale = 0", "always read 0"),
        ("speed_hz", "speed_rpm", "Did you mean 'speed_hz'"),
        ("speed_hz", "co_ppm", "A drive cannot report"),
        ("stop = [", "# stop = [", "not stopped"),
        ("equals = 4", "equals = 4, mask = 3", "outside the mask"),
    ],
)
def test_a_flawed_profile_is_named_with_its_line(own_profile, cli, old, new, words):
    outcome = cli("profiles", own_profile("invt", old, new))
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err
    assert "Mine.TOML, line " in outcome.err
