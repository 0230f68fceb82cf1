"""Graph searches over vertices 0..n-1. None recurses, so any size will do."""

from collections.abc import Iterable, Iterator, Sequence


def strong_components(successors: Sequence[Iterable[int]]) -> list[list[int]]:
    """Tarjan's strong components. Each component is listed after all the components that it reaches."""
    size = len(successors)
    low = [0] * size  # 0: unseen; `done`: in a finished component; else the least stack height reached
    done = size + 1
    stack: list[int] = []
    components = []
    for root in range(size):
        if low[root]:
            continue
        stack.append(root)
        low[root] = 1
        path = [(root, 1, iter(successors[root]))]
        while path:
            vertex, height, rest = path[-1]
            for other in rest:
                if not low[other]:
                    stack.append(other)
                    low[other] = len(stack)
                    path.append((other, len(stack), iter(successors[other])))
                    break
                if low[other] < low[vertex]:
                    low[vertex] = low[other]
            else:
                path.pop()
                if low[vertex] == height:
                    component = stack[height - 1 :]
                    del stack[height - 1 :]
                    for member in component:
                        low[member] = done
                    components.append(component)
                elif low[vertex] < low[path[-1][0]]:
                    low[path[-1][0]] = low[vertex]
    return components


def postorder(roots: Iterable[int], successors: Sequence[Iterable[int]]) -> Iterator[int]:
    """The vertices that `roots` reach, each after its successors unless a cycle forbids that."""
    seen = bytearray(len(successors))
    path = [(-1, iter(roots))]
    while True:
        for other in path[-1][1]:
            if not seen[other]:
                seen[other] = 1
                path.append((other, iter(successors[other])))
                break
        else:
            vertex = path.pop()[0]
            if not path:
                return
            yield vertex
