"""Wrong results, made from right ones."""

import copy

import gridclear


def figures(document, path=()):
    """The path of each number in a result."""
    if isinstance(document, dict | list):
        for key in document if isinstance(document, dict) else range(len(document)):
            yield from figures(document[key], (*path, key))
    elif type(document) in (int, float):
        yield path


def changed(result, path, change):
    result = place = copy.deepcopy(result)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = change(place[path[-1]])
    return result


def unnoticed_changes(case, skip=()):
    """Raise each figure of a right result in turn, and list those for which the checker still passes it."""
    case = gridclear.parse(case)
    result = gridclear.run(case).to_dict()
    assert gridclear.check(case, result) == []
    paths = [path for path in figures(result) if not set(path) & set(skip)]
    assert paths
    return [path for path in paths if not gridclear.check(case, changed(result, path, lambda value: value + 1))]
