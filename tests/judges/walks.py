"""Random programs over unbounded integers: walks of one counter, and loops that are mostly linear."""

from fractions import Fraction


def choice(values, weights):
    """A choice among values, as text."""
    parts = [f"{value} {{{Fraction(weight, sum(weights))}}}" for value, weight in zip(values, weights, strict=True)]
    return " ".join(parts)


def steps_of(rng):
    """Some steps with their weights. At least one goes down, and one up."""
    steps = sorted({-rng.randint(1, 2), rng.randint(1, 3), rng.randint(-2, 2)})
    return steps, [rng.randint(1, 4) for _ in steps]


def one_counter(rng):
    """A program in which only `x` is unbounded, but for the counter `cost`. `mode` and `mark` are finite."""

    def step():
        return choice(*steps_of(rng))

    def test():
        bound = rng.randint(-1, 4)
        return rng.choice(
            [f"x > {bound}", f"x % {rng.randint(2, 3)} == 0", "mode", f"x != {bound}", f"2 * x < mode + {bound}"]
        )

    def update():
        return rng.choice(
            [
                f"x += {step()};",
                f"x += {step()};",
                f"x = x + 1 {{{rng.randint(1, 3)}/4}} x - 1;",
                f"x = max(x + ({step()}), {rng.randint(-1, 0)});",
                f"x = x > 1 ? x - Bernoulli(1/2) : x + {rng.randint(-1, 1)};",
                "x += uniform(-2, 1);",
                "x += stride(mode);",
                "move(&x);",
                "x = moved(x);",
                f"while (Bernoulli(1/{rng.randint(3, 5)})) x++;",
                "x--;",
            ]
        )

    def statement(depth):
        kind = rng.randrange(9 if depth else 7)
        if kind < 3:
            return update()
        if kind < 7:
            others = ["mode = Bernoulli(1/3);", f"mark = {test()};", "cost++;", "cost += mode + 1;", "mode = !mode;"]
            rare = ["if (Bernoulli(1/9)) break;", "if (Bernoulli(1/8)) x = 1;", f"observe {test()} || Bernoulli(8/9);"]
            return rng.choice(others * 2 + rare)
        return f"if ({test()}) {{ {statement(depth - 1)} }} else {{ {statement(depth - 1)} }}"

    body = [update(), *(statement(1) for _ in range(rng.randint(0, 3)))]
    rng.shuffle(body)
    guard = rng.choice(["x > 0", "x > 0", "x >= -1", "x != 0", "x > 0 || mode && x > -3"])
    is_global = rng.random() < 0.3
    return f"""int cost; {"int x;" if is_global else ""}
int stride(bool fast) {{ return fast ? ({step()}) : -Bernoulli(1/2); }}
move(int &at) {{ at += {step()}; }}
int moved(int at) {{ return at + ({step()}); }}
main() {{
  {"x" if is_global else "int x"} = {rng.choice(["1", "2", "6", "uniform(0, 3)"])};
  bool mode, mark;
  while ({guard}) {{ {" ".join(body)} }}
}}"""


def linear_loop(rng):
    """A program over `a`, `b`, `n`, a narrow `small` and an array `row`. Most of them end."""

    def operand():
        return rng.choice(["a", "b", "n", "small", "row[0]", "row[n % 2]", f"{rng.randint(-2, 3)}"])

    def expression(depth=1):
        if not depth or rng.random() < 0.3:
            return operand()
        left, right = expression(depth - 1), expression(depth - 1)
        number = rng.randint(2, 3)
        return rng.choice(
            [
                *(f"({left} {symbol} {right})" for symbol in "++--*"),
                f"min({left}, {right})",
                f"max({left}, {right})",
                f"abs({left})",
                f"({left} / {number})",
                f"({left} % {number})",
                f"({number} * {left})",
                f"({left} ** 2)",
                f"({test()} ? {left} : {right})",
            ]
        )

    def test():
        comparison = f"{operand()} {rng.choice(['<', '<=', '>', '>=', '==', '!='])} {operand()}"
        return rng.choice([comparison, comparison, f"!({comparison})", f"({comparison} && a > 0.5 * b)", "small"])

    def draw():
        return rng.choice(
            [
                f"({choice(*steps_of(rng))})",
                "Bernoulli(1/3)",
                "Bernoulli(1 / (abs(n) + 2))",
                "Bernoulli(small + 1, 5)",
                "Categorical(1, small, 2)",
                "uniform(-1, 1)",
                "uniform(-9, 8)",
                "uniform(0, small)",
                "Uniform(0, min(abs(b), 2) + 1)",
                "Binomial(small, 1/4)",
                "Geometric(4/5)",
                "Poisson(1/4)",
                "side(small)",
            ]
        )

    def statement(depth):
        kind = rng.randrange(8 if depth else 6)
        if kind < 3:
            return f"{rng.choice(['b', 'n', 'row[0]', 'row[small % 2]'])} {rng.choice('+-')}= {draw()};"
        if kind < 6:
            plain = [f"small = {expression()};", f"b = min({expression()}, b + 1);", "n++;", "row = [row[1], row[0]];"]
            return rng.choice([*plain, "bump(&b);", f"observe {test()} || Bernoulli(9/10);", "small = Poisson(1);"])
        if kind == 6:
            return f"if ({test()}) {{ {statement(depth - 1)} }} else {{ {statement(depth - 1)} }}"
        return f"for (int i = 0; i < 2; i++) {{ {statement(0)} }}"

    guard, progress = rng.choice(
        [
            ("a > 0", "a += 1 {1/5} -1;"),
            ("a > 0", "a -= Bernoulli(2/3) + (b > 0);"),
            ("a > 0", "a += Poisson(1/5) - 1;"),
            ("Bernoulli(1/3)", "a++;"),
            ("a + small > 1", "a += 1 {1/5} -1;"),
            ("2 * a > n", "a -= Bernoulli(3/4); n++;"),
            ("a != 0", "a += a > 0 ? (1 {1/5} -1) : 1;"),
            ("a > 0", "a = 0 {2/3} a + 1;"),
        ]
    )
    body = [progress, *(statement(1) for _ in range(rng.randint(1, 2)))]
    rng.shuffle(body)
    source = f"""int n; int[2] row = [1, 0];
int side(int k) {{ return k > 1 ? Bernoulli(1/2) : -1; }}
bump(int &v) {{ v += n % 2; }}
main() {{
  int a = {rng.randint(1, 2)}, b = {rng.randint(-1, 1)}; u2 small = {rng.randint(0, 3)};
  while ({guard}) {{ {" ".join(body)} }}
}}"""
    return source, expression(2)


def piecewise_loop(rng):
    """A program whose drift depends on a small `mode`, or on where `a` and `b` are. `n` counts its turns."""
    moves = [
        "a++;",
        "if (a <= b) a++; else b++;",
        "if (a > 0) { a--; b++; }",
        "if (a > 0) a--;",
        "if (a > 0) a--; else if (b > 0) b--;",
        "if (b > 0) b--;",
        "a = max(a - mode, 0); b = max(b - 1, 0);",
        "mode = (mode + 1) % 3;",
    ]
    arrival, first, second = rng.choice(moves[:2]), rng.choice(moves[2:5]), rng.choice(moves[4:])
    weights = f"{rng.randint(1, 2)}, {rng.randint(2, 4)}, {rng.randint(2, 4)}"
    queues = f"int e = Categorical({weights}); if (e == 0) {{ {arrival} }} else if (e == 1) {{ {first} }}"
    limit, rate = rng.randint(2, 5), rng.randint(1, 3)
    guard, body = rng.choice(
        [
            ("a + b > 0", f"{queues} else {{ {second} }}"),
            ("a > 0 || b > 0", f"{queues} else {{ {second} }}"),
            (f"mode < {limit}", f"mode = mode + 1 {{{rate}/4}} {rng.choice(['0', 'max(mode - 2, 0)'])};"),
            (f"abs(a - b) < {limit}", "if (Bernoulli(1/2)) a++; else b++;"),
            ("a > 0", f"a += 1 {{{rate} / ({rate} + min(a, {limit}))}} -1;"),
            ("a > 0", f"a += 1 {{(mode * mode + 1) / {rate + 4}}} -1; mode = (mode + 1) % 3;"),
            ("a > 0", f"if (a < {limit}) a += step(3); else a += step({rate});"),
        ]
    )
    source = f"""int step(int up) {{ return 1 {{up / 5}} -1; }}
main() {{
  int a = {rng.randint(1, 2)}, b = {rng.randint(0, 1)}, mode, n;
  while ({guard}) {{ {body} n++; }}
}}"""
    return source, rng.choice(["n", "n", "n + mode", "n - 2 * a"])


def dice_game(rng):
    """A finite program whose turns compute with dice before they touch `x`, `y`, `marks` or the counter `paid`."""

    def die():
        return rng.choice(
            ["uniform(1, 3)", "uniform(-1, 2)", "Bernoulli(1/3)", "Categorical(1, 0, 2)", "roll(2)", "fair()", "2"]
        )

    def value(names):
        left, right = rng.choice(names), rng.choice([*names, die()])
        return rng.choice(
            [f"{left} + {right}", f"max({left}, {right})", f"{left} * {right}", f"{left} - {right}", left]
        )

    def test(names):
        return f"{value(names)} {rng.choice(['<', '==', '>='])} {rng.choice([*names, '1', '2'])}"

    def statement(depth):
        dice, everything = ["a", "b"], ["a", "b", "a", "b", "x", "y"]
        simple = [
            f"{rng.choice(dice)} = {die()};",
            f"b = ({value(dice)}) % 4;",
            f"x = (x + ({value(dice)})) % 5;",
            f"y = ({value(everything)}) % 3;",
            f"y = {die()};",
            f"paid += {value(dice)};",
            f"marks[({value(dice)}) % 2] = {test(everything)};",
            "guard = a != 0 && 6 / a > x;",
            f"small = {value(dice)};",
            f"observe {test(everything)} || Bernoulli(3/4);",
            f"if ({test(dice)}) {rng.choice(['break', 'continue'])};",
        ]
        if depth and rng.random() < 0.4:
            condition = test(rng.choice([dice, everything]))
            return f"if ({condition}) {{ {statement(depth - 1)} }} else {{ {statement(depth - 1)} }}"
        return rng.choice(simple)

    turn = " ".join([f"a = {die()}; b = {die()};", *(statement(2) for _ in range(rng.randint(1, 4)))])
    loop = rng.choice(["for (int i = 0; i < 3; i++)", "while (Bernoulli(2/3))", "while (x < 3 && uniform(1, 4) > 1)"])
    return f"""int x, y, paid; bool[2] marks; bool guard; u2 small;
int roll(int dice) {{ int sum; for (int i = 0; i < dice; i++) sum += uniform(0, 1); return sum; }}
int fair() {{ while (true) {{ int face = uniform(0, 2); if (face < 2) return face; }} }}
main() {{ int a, b; {loop} {{ {turn} }} }}"""


def two_scores(rng):
    """A program whose `a` and `b` grow for ever. Mostly only their difference matters, but sometimes more does."""
    tests = ["a > b", "a == b + 1", "abs(a - b) > 1", "max(a, b) - a < 2", "2 * a - b < b + 3", "(a - b) % 2", "mode"]
    revealing = ["a > 3", "(a + b) % 3 == 0", "2 * a > b + 4", "min(a, 2) < b"]

    def test():
        return rng.choice(tests * 4 + revealing)

    def statement():
        return rng.choice(
            [
                f"if ({test()}) a++; else b += Bernoulli(1/3);",
                "b = b + 1 {1/2} b;",
                "a += uniform(0, 2);",
                "b = max(b, a - 2);",
                f"b = {test()} ? b + 1 : b;",
                f"mode = {test()};",
                f"observe {test()} || Bernoulli(4/5);",
                "cost += a > b;",
                rng.choice(["b = a;", "b = a;", "if (Bernoulli(1/9)) b = 1;"]),
            ]
        )

    body = [f"if (Bernoulli({rng.randint(1, 3)}/4)) a++; else b++;", *(statement() for _ in range(rng.randint(0, 2)))]
    rng.shuffle(body)
    guard = rng.choice(["a - b < 2", "a != b", "abs(a - b) < 3"])
    return f"""int cost; int b = {rng.randint(-1, 1)};
main() {{ int a = {rng.choice(["1", "2", "uniform(0, 1)"])}; bool mode;
  while ({guard} && Bernoulli(3/4)) {{ {" ".join(body)} }}
}}"""
