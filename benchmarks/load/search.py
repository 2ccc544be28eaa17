"""Searches, and every list with each filter, on 10 million stored peaks."""

import gc
import random

import numpy as np

from benchmarks.load.caller import Caller, milliseconds, percentiles
from benchmarks.load.large_project import FORMULAS, GROUPS, fill, id_of, time_of_copy
from benchmarks.load.stack import running_stack
from tofpeak_api.lists.collections import COLLECTIONS

_QUERIES = 40
_TARGET_MS = 50


def search(count: int = 100_000) -> None:
    with running_stack() as stack:
        measure(stack.caller(), fill(stack, count), count)


def measure(caller: Caller, common: list[float], count: int) -> None:
    """Each time the query is another, so that no one answer is timed again and again."""
    gc.freeze()  # or the client would stall for 100 ms to walk through numba, and time that too
    rng = random.Random(0)
    draws = [_queries(rng, common, count) for _ in range(_QUERIES)]
    times = {name: _time(caller, name, [draw[name] for draw in draws]) for name in draws[0]}
    for path in ("spectra?", "spectra?instrument=I0&", f"peaks?mz={common[0]:.4f}&da=0.01&"):
        times |= _first_and_last_page(caller, path)
    _summarise(times)


def _summarise(times: dict[str, list[float]]) -> None:
    print(f"all {len(times)} cases together: {percentiles(np.concatenate(list(times.values())))}")
    slow = {name: each for name, each in times.items() if np.percentile(each, 95) >= _TARGET_MS}
    print(f"{len(slow)} cases miss the target of {_TARGET_MS} ms at p95")
    for name, each in slow.items():
        print(f"  {name:48} {percentiles(each)}")


def _queries(rng: random.Random, common: list[float], count: int) -> dict[str, str]:
    n = rng.randrange(1, count)
    masses = {"m/z that all have": rng.choice(common), "any m/z": rng.uniform(10, 400)}
    spectrum = f"spectra/{id_of('spectrum', n)}"
    queries = {"peak list": f"{spectrum}/peaks", "history": f"{spectrum}/peak-lists"}
    for which, mz in masses.items():
        queries[f"{which}, ±3 sigma"] = f"peaks?mz={mz}&sigmas=3"
    paths = {which: f"peaks?mz={mz}&" for which, mz in masses.items()}
    paths["formula"] = f"peaks?formula={rng.choice(FORMULAS).removesuffix('+')}&"
    for what, path in (paths | {"spectra": "spectra?"}).items():
        queries |= {f"{what}, {name}": path + text for name, text in _of_spectra(n).items()}
    paths |= {collection.path: f"{collection.path}?" for collection in COLLECTIONS}
    for what, path in paths.items():
        queries |= {f"{what}, {name}": path + text for name, text in _filters(n).items()}
    return queries


def _filters(n: int) -> dict[str, str]:
    return {
        "no filter": "",
        "one sample": f"sample_id=S{n}",
        **{f"{key} of {size:,}": f"metadata.{key}={n // size}" for key, size in GROUPS.items()},
        "a third": f"instrument=I{n % 3}",
        "one spot of every plate": f"metadata.spot={n % 384}",
        "one job": f"job_id={id_of('job', n)}",
        "stored in a week": _in_a_week("created", n),
        "name of one": f"search=Run-{n}.",
        "name of a plate": f"search=Plate-{n // GROUPS['plate']}/",
        "name of a month": f"search=Month-{n // GROUPS['month']}/",
        "name of a week": f"search=Week-{n // GROUPS['week']}/",
        "name of all": "search=.CSV",
        "name of none": f"search=absent-{n}",
        "name and metadata": f"search=Week-{n // GROUPS['week']}/&instrument=I{n % 3}",
    }


def _of_spectra(n: int) -> dict[str, str]:
    return {
        "acquired in a week": _in_a_week("acquired", n),
        "the worst 0.1%": f"max_explained_signal={0.001 + n * 1e-9}",
        "the best 5%": f"min_resolution={1950 + n * 1e-5}",
    }


def _in_a_week(event: str, n: int) -> str:
    return f"{event}_after={time_of_copy(n)}&{event}_before={time_of_copy(n + GROUPS['week'])}"


def _time(caller: Caller, name: str, paths: list[str]) -> list[float]:
    found: list[int] = []
    times = milliseconds(lambda path: found.append(len(caller.get(path)["items"])), paths)
    print(f"{name:50} {sum(found) / len(found):4.0f} items, {percentiles(times)}")
    return times


def _first_and_last_page(caller: Caller, path: str) -> dict[str, list[float]]:
    """The last is the last that is full."""
    cursor, passed = "", 0
    for limit in (1000, 100):
        while following := caller.get(f"{path}limit={limit}{cursor}")["next"]:
            before, cursor, passed = cursor, f"&cursor={following}", passed + limit
    starts = {f"{path[:-1]}, first page": "", f"{path[:-1]}, page after {passed - 100:,}": before}
    return {
        name: _time(caller, name, [f"{path}limit=100{start}"] * _QUERIES)
        for name, start in starts.items()
    }
