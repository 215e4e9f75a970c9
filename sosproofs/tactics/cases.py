"""The logic of a proof: the cases of each "or", abs, min and max, and then the goals in each case."""

from collections.abc import Sequence
from functools import partial

from certificates.expressions import Cases, Disjunction, Inequality, Known, Split
from certificates.polynomials import terms_of
from sosproofs.algebra import Condition
from sosproofs.tactics.constants import CHOICE_SHARE, CLEAR_MISS, SAMPLES, SIDE_CONDITION_SHARE
from sosproofs.tactics.context import Context, Tactic, hastily
from sosproofs.tactics.lemmas import ONE, Deduction, SquareTerm, antisymmetry, failure_of, places_in
from sosproofs.tactics.model import condition_of
from sosproofs.tactics.powers import root_indices, without_roots
from sosproofs.tactics.rewriting import by_nonvanishing, cleared, evident, follows_from_signs, rewritten
from sosproofs.tactics.samples import Region

# A case that keeps less than this share of the points gets new ones.
REDRAW_SHARE = 0.2


def reach(
    context: Context, goals: Sequence[Known], disjunctions: Sequence[Disjunction], done: int, tactic: Tactic
) -> bool:
    """Finish a branch: take the cases of each disjunction after the first `done`, and prove the goals by a tactic."""
    context.deadline.check()
    if done == len(disjunctions):
        return _reach_goals(context, goals, tactic)
    branches, model = [], context.samples.model
    owner = next((p for p, definition in model.definitions.items() if disjunctions[done] in definition.facts), None)
    for option in disjunctions[done].options:
        assumed = [condition_of(fact) for fact in option if isinstance(fact, Inequality)]
        branch = context.supposing(assumed)
        if owner is not None:
            branch.rules[owner] = branch.hypotheses.pop()
        elif len(branch.samples) < len(context.samples) * REDRAW_SHARE:
            branch.samples = Region(model, branch.samples.region.conditions).drawn(SAMPLES)
        nested = [fact for fact in option if isinstance(fact, Disjunction)]
        if not reach(branch, goals, [*disjunctions, *nested], done + 1, tactic):
            return False
        branches.append(tuple(branch.steps))
    context.steps.append(Cases(done, tuple(branches)))
    return True


def _reach_goals(context: Context, goals: Sequence[Known], tactic: Tactic) -> bool:
    """Choose an option of each goal that has several, splitting where none holds throughout, and prove the rest."""
    choice = next((goal for goal in goals if isinstance(goal, Disjunction)), None)
    if choice is None:
        prepare(context)
        if not len(context.samples) and context.show(
            Condition(-(context.samples.model.ring.constant(1)), ">="), CHOICE_SHARE
        ):
            return True
        return all(context.knows(goal) or context.attempt(tactic, goal) for goal in map(condition_of, goals))
    others, (first, *later) = [goal for goal in goals if goal is not choice], choice.options
    for option in choice.options:
        if len(context.samples) and context.samples.values.margin(option).min() > -CLEAR_MISS:
            trial = context.fork(CHOICE_SHARE)
            if trial.succeeds(partial(_reach_goals, goals=[*others, *option], tactic=tactic)):
                context.steps += trial.steps
                return True
    remaining = [*others, Disjunction(tuple(later))] if len(later) > 1 else [*others, *later[0]]
    if not first:
        return _reach_goals(context, others, tactic)
    head, *tail = first
    if isinstance(head, Disjunction):
        spread = [(*option, *tail) for option in head.options]
        return _reach_goals(context, [*others, Disjunction((*spread, *later))], tactic)
    return _decide(context, condition_of(head), [*others, Disjunction((tuple(tail), *later))], remaining, tactic)


def _decide(context: Context, atom: Condition, holds: Sequence[Known], fails: Sequence[Known], tactic: Tactic) -> bool:
    """Split on a relation, and reach one list of goals where it holds and another where it fails."""
    side = next((side for side in atom.sides if not context.knows(side)), None)
    if side is None:
        if atom.sign == "==":
            context.apply(antisymmetry(), [atom.polynomial], atom)
        return _reach_goals(context, holds, tactic)
    yes, no = context.supposing([side]), context.supposing([failure_of(side)])
    if not (_decide(yes, atom, holds, fails, tactic) and _reach_goals(no, fails, tactic)):
        return False
    polynomial, branches = (side.polynomial, (yes, no)) if side.sign == ">=" else (-side.polynomial, (no, yes))
    context.steps.append(Split(terms_of(polynomial), *(tuple(branch.steps) for branch in branches)))
    return True


def prepare(context: Context) -> None:
    """Choose the free variables, and restate the hypotheses in them."""
    model, stated = context.samples.model, context.hypotheses
    roots = {place: definition for place, definition in model.definitions.items() if definition.index > 1}
    free_roots = []
    for definition in roots.values():
        # Beside sqrt(a), the root is the free variable, and a is its square.
        base = definition.operands[0].value
        owner = places_in(base)[0] if len(base) == base.total_degree() == 1 else model.count
        if owner < model.count and owner not in context.rules:
            context.rules[owner] = condition_of(definition.facts[0])
            free_roots.append(definition.value.value)
    context.hypotheses = [fact for fact in stated if not set(places_in(fact.polynomial)) & set(model.definitions)]
    for place in roots:
        _show_sign(context, place, is_thorough=False)
    context.hypotheses = []
    stated = [*filter(None, map(context.sign_fact, free_roots)), *stated]
    for fact in sorted(stated, key=lambda fact: model.closure(fact.polynomial)[-1:] >= [model.count]):
        _add_hypothesis(context, cleared(context, fact))
    for place, index in sorted(root_indices(context).items()):
        _show_sign(context, place, is_thorough=True)
        _simplify_root(context, place, index)


def _add_hypothesis(context: Context, fact: Condition) -> None:
    """Keep a hypothesis, unless it follows term by term from the signs of the variables."""
    polynomial = fact.polynomial
    if polynomial in context.variables:
        fact = context.sign_fact(polynomial) or fact if fact.sign != "==" else fact
    elif follows_from_signs(context, fact):
        return
    if fact not in context.hypotheses:
        context.hypotheses.append(fact)
        if (polynomial_fact := without_roots(context, fact)) is not None:
            _add_hypothesis(context, polynomial_fact)


def _show_sign(context: Context, place: int, is_thorough: bool) -> None:
    """Deduce a root's sign from that of its base, and that both are positive if the root divides a denominator."""
    root, definition = context.variables[place], context.samples.model.definitions[place]
    equation, base, index = condition_of(definition.facts[0]), definition.operands[0].value, definition.index

    def is_shown(goal: Condition) -> bool:
        hasty = hastily(Context.show) if is_thorough else evident
        return context.knows(goal) or context.attempt(hasty, goal, SIDE_CONDITION_SHARE)

    weak, positive_root, positive_base = Condition(root, ">="), Condition(root, ">"), Condition(base, ">")
    if not context.knows(weak) and is_shown(weak_base := Condition(base, ">=")):
        summands = [SquareTerm([weak_base]), SquareTerm([failure_of(weak)] * index)]
        context.deduce(Deduction(weak, summands, [(equation, root**0)], None))
    if context.knows(positive_root) or not context.knows(weak):
        return
    if context.attempt(by_nonvanishing, positive_root):
        context.add_up(positive_base, [SquareTerm([positive_root] * index, ONE)], multiples=[(equation, -(root**0))])
    elif context.knows(positive_base) or context.attempt(evident, positive_base):
        multiplier = SquareTerm([weak] * (index - 1))
        context.deduce(Deduction(positive_root, [SquareTerm([positive_base])], [(equation, root**0)], multiplier))


def _simplify_root(context: Context, place: int, index: int) -> None:
    """Eliminate a root whose base is a perfect power, such as sqrt(ab) beside sqrt(a) and sqrt(b)."""
    found = rewritten(context, context.samples.model.definitions[place].operands[0].value)
    weight, factors = found.result.factor()
    if found.positive or weight <= 0 or any(power % index for _, power in factors):
        return
    value = found.result**0 * weight.p.root(index) / weight.q.root(index)
    for factor, power in factors:
        value *= factor ** (power // index)
    value *= context.samples.sign_of(value) or 1
    rule = Condition(context.variables[place] - value, "==")
    is_free = not set(places_in(value)) & set(root_indices(context))
    if is_free and value**index == found.result and context.show(rule, SIDE_CONDITION_SHARE):
        context.rules[place] = rule
        context.hypotheses = [cleared(context, fact) for fact in context.hypotheses]
