"""The modems by name. Each has a driver, and a virtual device that answers it."""

from robust_cn.acoustics.modem import Modem
from robust_cn.acoustics.modems import evologics, nm3, virtual_evologics, virtual_nm3
from robust_cn.acoustics.water import Device
from robust_cn.parameters.errors import InputError

MODEMS: dict[str, tuple[type[Modem], type[Device]]] = {
    "nm3": (nm3.Nm3, virtual_nm3.VirtualNm3),
    "evologics": (evologics.Evologics, virtual_evologics.VirtualEvologics),
}


def modem_named(name: str) -> tuple[type[Modem], type[Device]]:
    if name not in MODEMS:
        raise InputError(f"parameter modem must be one of {', '.join(MODEMS)}, not {name!r}")
    return MODEMS[name]
