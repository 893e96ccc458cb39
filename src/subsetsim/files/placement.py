"""Further places in a run's folder for the files of a command, besides their own paths."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from subsetsim.simulators.run_files import RunFile

Files = Mapping[str, RunFile]


def stand_ins(files: Files, replaced: Sequence[str]) -> dict[str, RunFile]:
    """A coarser model's file goes where the command expects the model's file of that name."""
    found = {}
    for name in (it for it in replaced if it not in files):
        new = [it for it in files if it not in replaced and Path(it).name == Path(name).name]
        if len(new) == 1:
            found[name] = replace(files[new[0]], name=name)
    return found


def lifted(files: Files, words: Collection[str], outputs: Collection[str]) -> list[RunFile]:
    """If `words` name a file without its folder, that folder's files go to the top as well."""
    paths = [Path(name) for name in files]
    unmet = set(words) - {it for path in paths for it in (path.parts[0], Path(path.parts[0]).stem)}
    folders = dict.fromkeys(path.parent for path in paths if {path.name, path.stem} & unmet)
    # A copy must not replace another file or a folder, nor pass for a result.
    taken = {Path(name).parts[0] for name in (*files, *outputs)}
    found: list[RunFile] = []
    for folder in folders:
        moved = {it.relative_to(folder): files[str(it)] for it in paths if folder in it.parents}
        found += [replace(it, name=str(to)) for to, it in moved.items() if to.parts[0] not in taken]
        taken |= {to.parts[0] for to in moved}
    return found
