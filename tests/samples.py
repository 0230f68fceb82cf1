"""Inputs that the tests of several stages use."""

from contextlib import suppress
from fractions import Fraction

from conftest import EXAMPLES
from judges import sugar
from judges.logic import random_formula, text_of
from judges.programs import program_text, random_program, runs_of

import popac

# The fixed points of x are 1/2 and 1; those of c are both 1.
VALID = """popac certificate 1
claim p 49/100 51/100
claim q 0.9 1.1
answer p = x
answer q = share
x = 1/3 + 2/3 * x^2
rest = 1 - x
share = rest / x
c = 1/2 + 1/2 * c^2
a = 1/4 + 1/2 * a * a + 1/2 * a * b
b = 1/4 + 1/2 * b * a + 1/2 * b * b
loop = loop
mass a b
bound x 49/100 51/100 1
bound rest 49/100 51/100
bound share 49/51 51/49
bound c 1 1 1
bound a 0.4 0.6 1
bound b 0.4 0.6 1
bound loop 0 0
end
"""

# A call throws with probability 1/4. Its handler retries with probability 1/2, and else gives up.
EXCEPTIONS = """popac popa 1
labels call ret han exc
precedence call < = < >
precedence ret  > > > >
precedence han  < > < =
precedence exc  > > > >
proposition gave_up
initial main
state main call
state try han
state work call
state return ret
state throw exc
state popped call
state sorry call
state finish ret
state quit ret gave_up
state idle ret
push main -> try
push try -> work
push work -> return 3/4 throw 0.25
shift return -> popped
pop popped work -> finish
pop finish try -> finish
pop throw work -> throw
shift throw -> popped 2/3 sorry 1/3    # a shift that draws
pop popped try -> try 3/4 quit 1/4     # a pop that draws
pop sorry * -> quit
shift finish -> popped
shift quit -> popped
pop popped main -> idle
push idle -> popped
pop popped idle -> idle
end
"""

COINS = (EXAMPLES / "coins.pomc").read_text()
COUNTER = (
    "main() { u40 steps; u2 coin; while (true) { steps = steps + 1; coin = uniform(0, 1); observe coin <= steps; } }"
)


def small_program(rng, endless):
    """Some random programs take minutes. Those are drawn again."""
    while True:
        program = random_program(rng, endless)
        with suppress(popac.LimitError):
            popac.compile(program_text(program), optimize=False, max_states=800)
            return program


def small_sugar(rng, **kinds):
    """A random program with sugar, its text, its likeliest runs, and the probability of the others."""
    while True:
        program = sugar.random_program(rng, **kinds)
        text = sugar.program_text(program)
        with suppress(popac.LimitError):
            if "cutoff" not in popac.compile(text, optimize=False, max_states=1500).text:
                return text, *runs_of(program, budget=200, interpreter=sugar.SugarInterpreter)


def agrees(bounds, mass, missing):
    """The truth lies in [mass, mass + missing]."""
    return bounds.lower <= mass + missing and mass <= bounds.upper and bounds.upper - bounds.lower <= Fraction("1e-9")


def telling_formula(rng, atoms, runs, **kinds):
    """Most random formulas hold on all runs or on none. This prefers one that tells them apart, and gives its mass."""
    for _ in range(20):
        formula = random_formula(rng, atoms, rng.randint(1, 5), **kinds)
        verdicts = [run.word.satisfies(formula) for run in runs]
        if len(set(verdicts)) > 1:
            break
    return text_of(formula), sum(run.probability for run, holds in zip(runs, verdicts, strict=True) if holds)


# With `escape`, half of the runs end at once and the others count for ever, so no budget narrows [1/2, 1].
# Half of its runs never end, but no linear reasoning shows that.
ESCAPE = """const escape = 1;
main() {
  int far = 1, near = 1;
  if (escape && Bernoulli(1/2)) while (far * far != 2 * near * near) { far += near; near += Bernoulli(1/2); }
}"""

# The first shot cannot hit, and the last line's assignment never runs.
OFF_BY_ONE = """int hits;
main() {
  for (int shot = 0; shot < 3; shot++)
    if (Bernoulli(shot / 4)) hits++;
  if (hits > 3) hits = 0;
}"""

HOSTILE = """// </script><img src=x onerror=document.title='taken'> <!-- $style ${script} <u> \u202e
int x1, s2;
main() { s2 = uniform(0, 2); /* "</code></div> */ x1 = s2 - 1; }"""
