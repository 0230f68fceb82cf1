"""LTL and POTL straight from its definition, on ultimately periodic words. It shares no code with popac.

A letter is (label, set of propositions). A formula is a string for an atom, or a tuple (operator, operands...).
"""

LABELS = ("call", "ret", "qry", "obs", "stm")
ALLOWS = {"d": "<=", "u": "=>"}
PREFIXES = ("~", "N", "F", "G", "PNd", "PNu", "XNd", "XNu")
INFIXES = ("And", "Or", "Xor", "-->", "<-->", "U", "Ud", "Uu")
WEAK = ("W", "R")
PAST_PREFIXES = ("Previously", "Once", "Historically", "PBd", "PBu", "XBd", "XBu")
SINCES = ("Since", "Sd", "Su")


def precedence(left, right):
    if left in ("call", "qry") and right == "ret":
        return "="
    return "<" if left == "qry" or (left == "call" and right != "obs") else ">"


class Lasso:
    """The word prefix + loop + loop + ... A position stands for all that have the same future."""

    def __init__(self, prefix, loop):
        self.letters = [*prefix, *loop]
        self.start = len(prefix)
        self.positions = range(len(self.letters))
        self.contexts = [self._right_contexts(i) for i in self.positions]

    def after(self, i):
        return i + 1 if i + 1 < len(self.letters) else self.start

    def relation(self, i, j):
        return precedence(self.letters[i][0], self.letters[j][0])

    def _right_contexts(self, i):
        """Every j with chi(i, j): a pop uncovers i while j is next to be read."""
        found, above, j = set(), [], i
        for _ in range(len(self.letters) * (len(self.letters) - self.start + 2)):
            j = self.after(j)
            while above and self.relation(above[-1], j) == ">":
                above.pop()
                if not above:
                    found.add(j)
            if not above and self.relation(i, j) != "<":
                break
            if above and self.relation(above[-1], j) == "=":
                above.pop()
            above.append(j)
        return found

    def next_positions(self, operator, i):
        if operator == "N":
            return [self.after(i)]
        candidates = [self.after(i)] if operator[0] == "P" else self.contexts[i]
        return [j for j in candidates if self.relation(i, j) in ALLOWS[operator[-1]]]

    def truth(self, formula):
        """The positions where the formula holds."""
        everywhere = set(self.positions)
        if isinstance(formula, str):
            return {i for i, (label, true) in enumerate(self.letters) if formula in ("T", label) or formula in true}
        operator, *operands = formula
        if operator == "F":
            return self.truth(("U", "T", *operands))
        if operator in WEAK:
            f, g = operands
            return self.truth(
                ("Or", ("U", f, g), ("G", f)) if operator == "W" else ("Or", ("U", g, ("And", f, g)), ("G", g))
            )
        if operator == "G":
            return everywhere - self.truth(("F", ("~", *operands)))
        f, g = [*map(self.truth, operands), set()][:2]
        plain = {"~": everywhere - f, "And": f & g, "Or": f | g, "Xor": f ^ g}
        plain |= {"-->": (everywhere - f) | g, "<-->": everywhere - (f ^ g)}
        if operator in plain:
            return plain[operator]
        if operator[0] != "U":
            return {i for i in everywhere if f.intersection(self.next_positions(operator, i))}
        steps = ["N"] if operator == "U" else [f"PN{operator[1]}", f"XN{operator[1]}"]
        while more := {i for i in f - g if any(g.intersection(self.next_positions(step, i)) for step in steps)}:
            g |= more
        return g

    def satisfies(self, formula):
        if not (past := outermost_past(formula)):
            return 0 in self.truth(formula)
        # The past of a position in the loop differs from turn to turn, but not for ever.
        loop = self.letters[self.start :]
        turns = max(map(size_of, past)) + 2 + self.start * any(label != "stm" for label, _ in loop)
        letters = self.letters[: self.start] + loop * turns
        truths = {repr(inner): past_truth(inner, letters) for inner in past}
        marked = [
            (label, true | {name for name in truths if i in truths[name]}) for i, (label, true) in enumerate(letters)
        ]
        return 0 in Lasso(marked[: -len(loop)], marked[-len(loop) :]).truth(with_past_named(formula))

    def as_popa(self, propositions):
        """A pOPA whose only trace is this word."""
        lines = ["popac popa 1", "initial 0", *(f"proposition {name}" for name in propositions)]
        for i, (label, true) in enumerate(self.letters):
            lines.append(f"state {i} {label} {' '.join(sorted(true))}")
            lines += [f"push {i} -> {self.after(i)}", f"shift {i} -> {self.after(i)}", f"pop {i} * -> {i}"]
        return "\n".join([*lines, "end"])


def is_past(formula):
    return not isinstance(formula, str) and formula[0] in PAST_PREFIXES + SINCES


def outermost_past(formula):
    if isinstance(formula, str) or is_past(formula):
        return [formula] * is_past(formula)
    return [inner for operand in formula[1:] for inner in outermost_past(operand)]


def with_past_named(formula):
    if isinstance(formula, str) or is_past(formula):
        return repr(formula) if is_past(formula) else formula
    return (formula[0], *map(with_past_named, formula[1:]))


def size_of(formula):
    return 0 if isinstance(formula, str) else 1 + sum(map(size_of, formula[1:]))


def past_truth(formula, letters, precedence=precedence):
    """The positions of a finite word where a formula without future operators holds."""
    chained, stack = [], []
    for j, (label, _) in enumerate(letters):
        chained.append([])
        while stack and precedence(letters[stack[-1]][0], label) == ">":
            stack.pop()
            chained[j] += stack[-1:]
        if stack and precedence(letters[stack[-1]][0], label) == "=":
            stack.pop()
        stack.append(j)
    everywhere = set(range(len(letters)))

    def back(operator, j):
        candidates = [j - 1] * (j > 0 and operator[0] != "X") + chained[j] * (
            operator[0] in "XS" and operator != "Since"
        )
        allowed = ALLOWS.get(operator[-1], "<=>")
        return {i for i in candidates if precedence(letters[i][0], letters[j][0]) in allowed}

    def truth(formula):
        if isinstance(formula, str):
            return {i for i, (label, true) in enumerate(letters) if formula in ("T", label) or formula in true}
        operator, (f, g) = formula[0], [*map(truth, formula[1:]), set()][:2]
        if operator in ("Once", "Historically"):
            return {j for j in everywhere if (any if operator == "Once" else all)(i in f for i in range(j + 1))}
        if operator in PAST_PREFIXES:
            return {j for j in everywhere if f & back(operator, j)}
        if operator in SINCES:
            while more := {j for j in f - g if g & back(operator, j)}:
                g |= more
            return g
        plain = {"~": everywhere - f, "And": f & g, "Or": f | g, "Xor": f ^ g}
        return (plain | {"-->": (everywhere - f) | g, "<-->": everywhere - (f ^ g)})[operator]

    return truth(formula)


def random_past(rng, atoms, size, counting=True):
    """`counting` allows the operators that can count positions."""
    prefixes = ("~", "Once", "Historically", *PAST_PREFIXES * counting)
    return random_formula(rng, atoms, size, prefixes, ("And", "Or", "Xor", "Since", "Sd", *SINCES * counting))


def random_formula(rng, atoms, size, prefixes=PREFIXES, infixes=INFIXES):
    if size <= 0:
        return rng.choice(atoms)
    if rng.random() < 0.55:
        return (rng.choice(prefixes), random_formula(rng, atoms, size - 1, prefixes, infixes))
    left = rng.randrange(size)
    return (
        rng.choice(infixes),
        *(random_formula(rng, atoms, share, prefixes, infixes) for share in (left, size - 1 - left)),
    )


def random_lasso(rng, longest=6):
    def letters(least):
        labels = rng.choices(LABELS, [3, 3, 1, 1, 2], k=rng.randint(least, longest))
        return [(label, {name for name in "pq" if rng.random() < 0.5}) for label in labels]

    return Lasso(letters(0), letters(1))


def text_of(formula):
    if isinstance(formula, str):
        return formula
    operator, *operands = formula
    parts = [f"({text_of(operand)})" for operand in operands]
    return f"{operator} {parts[0]}" if len(parts) == 1 else f"{parts[0]} {operator} {parts[1]}"
