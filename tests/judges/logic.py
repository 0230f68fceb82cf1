"""POTLf straight from its definition, on ultimately periodic words. It shares no code with popac.

A letter is (label, set of propositions). A formula is a string for an atom, or a tuple (operator, operands...).
"""

LABELS = ("call", "ret", "qry", "obs", "stm")
ALLOWS = {"d": "<=", "u": "=>"}
PREFIXES = ("~", "N", "F", "G", "PNd", "PNu", "XNd", "XNu")
INFIXES = ("And", "Or", "Xor", "-->", "<-->", "U", "Ud", "Uu")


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
        return 0 in self.truth(formula)

    def as_popa(self, propositions):
        """A pOPA whose only trace is this word."""
        lines = ["popac popa 1", "initial 0", *(f"proposition {name}" for name in propositions)]
        for i, (label, true) in enumerate(self.letters):
            lines.append(f"state {i} {label} {' '.join(sorted(true))}")
            lines += [f"push {i} -> {self.after(i)}", f"shift {i} -> {self.after(i)}", f"pop {i} * -> {i}"]
        return "\n".join([*lines, "end"])


def random_formula(rng, atoms, size, prefixes=PREFIXES, infixes=INFIXES):
    if size <= 0:
        return rng.choice(atoms)
    if rng.random() < 0.55:
        return (rng.choice(prefixes), random_formula(rng, atoms, size - 1, prefixes, infixes))
    left = rng.randrange(size)
    return (
        rng.choice(infixes),
        *(random_formula(rng, atoms, own, prefixes, infixes) for own in (left, size - 1 - left)),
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
