import pytest

from firedamp import InputError
from firedamp.devices import compile_node, node_config, pin_map
from firedamp.site import find_node
from firedamp_node import config as firmware


def test_a_field_without_device_keys_gets_the_usual_three(field):
    config = firmware.parse(compile_node(*field()))
    assert [unit for unit, _ in config["devices"]] == [1, 2, 3]
    assert config["uplink"] == {
        "baud": 19200,
        "parity": "E",
        "stop_bits": 1,
        "unit": 7,
        "open_stop": 0,
    }
    assert (config["limits"]["trip_temperature"], config["limits"]["trip_co"]) == (7685, 240)
    assert config["fallback"]["speed_chz"] == 0


def test_limits_round_toward_safety(field):
    keys = "trip_co_ppm = 23.99\ntrip_temperature_c = 70.009\nstop_ch4_percent = 16.001"
    limits = node_config(*field(keys))["limits"]
    assert (limits["trip_co"], limits["trip_temperature"], limits["stop_ch4"]) == (239, 7000, 1601)


def test_a_nodes_keys_go_over_the_sites_defaults(field):
    own = 'valve = "rotork"\ninterlocks = { retry_s = 60 }\n'
    defaults = '[defaults]\ndrive = "abb"\nvalve = "belimo"\ninterlocks.on_bad_reading = "hold"'
    config = node_config(*field(own + defaults))
    assert (config["drive"]["address"], config["valve"]["address"]) == (1, 6)
    assert (config["limits"]["retry_ms"], config["limits"]["bad_trips"]) == (60_000, 0)


def test_the_main_pump_keeps_running_without_the_host(field):
    site, _ = field(old="unit = 9", new="unit = 9, min_speed_percent = 60, rated_hz = 60")
    config = node_config(site, find_node(site, "outlet"))
    assert (config["main_pump"], "valve" in config) == (1, False)
    assert (config["drive"]["min_chz"], config["fallback"]["speed_chz"]) == (3600, 6000)


CO_LOOP = '{ profile = "analog-input", unit = 4, measures = "co_ppm", range = [0, 23.5] }'


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('drive = "detla"', "line 13.*Did you mean 'delta'"),
        ('drive = "belimo"', "line 13.*role valve"),
        ('valve = { profile = "belimo", unit = 2 }', "line 13.*Unit 2.*both"),
        ('valve = { profile = "belimo", channel = 2 }', "line 13.*4-20 mA"),
        ('instrument = "vaisala-mgp261"', "line 13.*suction or temperature or co"),
        ('instrument = "analog-input"', "line 13.*what its loop measures"),
        (f'instrument = ["generic-meter", {CO_LOOP}]', "line 13.*omit"),
        (
            f'instrument = [{{ profile = "generic-meter", omit = ["co"] }},\n{CO_LOOP}]',
            "line 14.*never reaches trip_co_ppm",
        ),
        ("[limits]\ntrip_temperature_c = 350", "line 14.*350 K is 76.85 C"),
        ("interlocks = { warn_co_ppm = 30 }", "line 13.*above the trip"),
        ("interlocks = { fallback_suction_kpa = 50 }", "line 13.*above max_suction_kpa"),
        ('drive = { profile = "abb", reference_hz = 40 }', "line 13.*reference_hz"),
    ],
)
def test_what_a_node_could_not_use_is_refused(field, keys, words):
    with pytest.raises(InputError, match=words):
        compile_node(*field(keys))


def test_a_node_without_an_address_is_refused(field):
    with pytest.raises(InputError, match="substation and a unit"):
        compile_node(*field(old="unit = 7\n"))


def test_pins_follow_the_board_and_the_sites_changes(field):
    assert pin_map(*field('board = "esp32"'))["bus"] == {"uart": 2, "tx": 18, "rx": 19, "de": 21}
    swapped = "pins = { uplink_tx = 8, uplink_rx = 9, bus_tx = 16, bus_rx = 17, bus_de = 'auto' }"
    assert pin_map(*field(swapped)) == {
        "permit": 14,
        "uplink": {"uart": 1, "tx": 8, "rx": 9, "de": 2},
        "bus": {"uart": 0, "tx": 16, "rx": 17},
    }


def test_pins_that_are_unfit_for_one_job_or_chip_serve_another(field):
    assert pin_map(*field('board = "pico2"\npins = { permit = 15 }'))["permit"] == 15
    bus = pin_map(*field('board = "esp32"\npins = { bus_tx = 17, bus_rx = 16 }'))["bus"]
    assert (bus["tx"], bus["rx"]) == (17, 16)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("pins = { permit = 4 }", "both permit and bus_tx"),
        ("pins = { bus_tx = 12, bus_rx = 13 }", "free UART"),
        ('board = "esp32"\npins = { bus_rx = 3 }', "GPIO 3 of the esp32"),
        ('board = "esp32"\npins = { permit = 15 }', "cannot be permit"),
        ('board = "esp32"\npins = { permit = 16 }', "GPIO 16 of the esp32 cannot be permit"),
        ('board = "esp32"\npins = { bus_de = 17 }', "GPIO 17 of the esp32 cannot be bus_de"),
        ("pins = { permit = 15 }", "GPIO 15 of the pico cannot be permit"),
        ("pins = { uplink_de = 15 }", "GPIO 15 of the pico cannot be uplink_de"),
    ],
)
def test_m11_console_boot_and_clashing_pins_are_refused(field, keys, words):
    with pytest.raises(InputError, match=words):
        pin_map(*field(keys))
