"""The proof of one step from the theorems of its premises."""

from collections.abc import Iterator, Sequence

from certificates.derivations import (
    Add,
    Algebra,
    Expect,
    Index,
    Multiply,
    Place,
    Substitution,
    Sum,
    Symbol,
    Term,
    TermRelation,
    family,
    in_order,
    places_in,
    rules,
    shape,
    shape_of,
    uses_copies,
)
from certificates.polynomials import PolynomialClaim
from sosproofs.exports.rocq.derivations.expansion import Expander, of_the_others
from sosproofs.exports.rocq.derivations.statements import RocqStatement, finite_mean, is_real, only_index
from sosproofs.exports.rocq.derivations.terms import VALUES, Binder, Printer, Unsupported, binders, levels, sources
from sosproofs.exports.rocq.syntax import block
from sosproofs.exports.stated import identifier

# A premise: the name of its theorem, and what that says.
Premise = tuple[str, RocqStatement]
# A relation, and a term that proves it at the outcomes and indices in hand.
Fact = tuple[TermRelation, str]

_CERTAIN = Index("certain", ("1",))
_MONOTONE = {"<=": "mean_le _", "<": "mean_lt _", "==": "mean_eq"}
_SUMMED = {"<=": "sum_le", "<": "sum_lt", "==": "sum_eq"}
# The rule by which one fact is restated.
_RESTATED = rules.Combine(("1",))


class StepProof:
    """The tactics that prove `statement`, where the rule `by` gives the relation `derived` from the premises."""

    def __init__(
        self,
        name: str,
        statement: RocqStatement,
        by: rules.AnyInference,
        derived: TermRelation,
        premises: Sequence[Premise],
    ) -> None:
        self.name, self.statement, self.by, self.derived, self.premises = name, statement, by, derived, premises
        values, self.places = (dict(by.values), dict(by.places)) if isinstance(by, rules.Substitute) else ({}, {})
        self.substitution = Substitution(values)
        self.everywhere = Substitution({symbol: term for symbol, term in values.items() if symbol.sort != "arbitrary"})
        self.printer = Printer()
        self.given = {given: f"given_{place}" for place, given in enumerate(statement.theorem.hypotheses)}
        self.highest_normal_power = 0
        # What the facts mention. Whatever of this the goal does not take every value of may have any value.
        self._mentioned: dict[Binder, None] = {}
        cited = [self._put(given) for _, premise in premises for given in premise.theorem.hypotheses]
        cited += [self._concluded(premise) for _, premise in premises]
        self._relations = [derived, *statement.relations, *cited]
        self._averages = not all(map(is_real, self._relations)) or any(premise.general for _, premise in premises)

    @property
    def has_sums(self) -> bool:
        """Whether the step mentions an index."""
        return any(places_in(relation.slack) for relation in self._relations)

    @property
    def uses_library(self) -> bool:
        """Whether the step is about more than real numbers."""
        counts = any(isinstance(s, Symbol) and s.sort == "count" for s in self._symbols)
        return self._averages or counts or self.has_sums or isinstance(self.by, rules.Whole)

    @property
    def _symbols(self) -> frozenset[Symbol | Index]:
        return frozenset().union(*(shape_of(relation).symbols for relation in self._relations))

    def tactics(self) -> list[str]:
        """Return the tactics that follow the introductions."""
        return [*self._setting(), *self._argument()]

    def _setting(self) -> Iterator[str]:
        """Supply an expectation if the statement has none, and a value for each symbol that only the premises have."""
        own, index = self.statement, only_index(self._symbols)
        spare = [s for s in in_order(self._symbols) if isinstance(s, Symbol) and s not in own.symbols]
        if (own.general and index) or any(symbol.sort == "normal" for symbol in spare):
            raise Unsupported("a normal symbol or a finite distribution that drops out of a statement")
        if self._averages and not own.general:
            index = index or _CERTAIN
            if own.index is None:
                yield f"pose (Outcome := nat). pose (E := {finite_mean(index)})."
            at_each = "".join(f"pose proof (H {place}%nat); " for place in range(len(index.weights)))
            parts = "[exact (inhabits O) | intros; lra | intros; lra | | ]"
            yield f"assert (law : expectation E) by (clear; split; unfold E; {parts}; intros F G H; {at_each}lra)."
        yield from ["destruct (some_outcome _ law) as [anywhere]."] * self._averages
        yield from (self._posed(s) for s in sorted(spare, key=lambda s: len(s.at)) if s.sort != "arbitrary")

    def _posed(self, spare: Binder) -> str:
        """Give any value to something that has cancelled from a step's statement."""
        match spare:
            case Symbol("count"):
                value = "1%positive"
            case Symbol(_, _, at):
                value = "fun _ => " * (len(at) + bool(shape(spare).chance)) + "0"
            case Place(_, size):
                value = f"first {self.printer.count(size)}"
            case _:
                value = "anywhere" if isinstance(spare, int) else "0"
        return f"pose ({self.printer.name(spare)} := ({value}) : {self.printer.type_of(spare)})."

    def _argument(self) -> list[str]:
        """Return what the rule needs beforehand, and then the step's claim from the rule's result."""
        printer, derived, goal, before = self.printer, self.derived, self.statement.theorem.conclusion, []
        match self.by:
            case rules.Combine() | rules.Product():
                return self._shown(goal, [self._instance(premise) for premise in self.premises], self.by)
            case rules.Assume(relation):
                proof = self._applied(self.given[relation], relation)
            case rules.Polynomial(claim):
                proof = self._by_squares(claim)
            case rules.Whole(_, 0):
                proof = "Rle_0_1"
            case rules.Whole(count, factors):
                known = f"pose proof (whole {printer.count(count)} {factors}) as known"
                unfolded = "falling INR" if isinstance(count, Symbol) else "falling INR real"
                proof = f"ltac:({known}; cbv [{unfolded}] in known; clear - known; lra)"
            case rules.Average(over, kind):
                derived, proof = self._averaged(self._instance(self.premises[0]), over, kind)
            case rules.InCopy(draw):
                proof = self._instance(self.premises[0], draw)[1]
            case rules.Single(over):
                before = self._asserted("sign", sign := TermRelation("0", "<=", derived.left), self.premises[0])
                terms, signs = (
                    printer.function([over], t) for t in (printer.text(derived.left), self._applied("sign", sign))
                )
                proof = f"(single {printer.count(over.size)} {terms} {signs} {self._mention(over)})"
            case rules.Divide(term):
                before = self._asserted("sign", sign := TermRelation("0", "<", term), self.premises[0])
                proof = f"(Rinv_r _ (Rgt_not_eq _ _ {self._applied('sign', sign)}))"
            case rules.Expand(term, count, power):
                before = self._asserted("centred", centred := TermRelation(Expect(term), "==", "0"), self.premises[0])
                proof = self._expanded(term, count, power, self._applied("centred", centred))
            case rules.Discharge(hypothesis):
                before = self._asserted("discharged", hypothesis, self.premises[1])
                self.given.setdefault(hypothesis, "discharged")
                proof = self._instance(self.premises[0])[1]
            case _:
                proof = self._instance(self.premises[0])[1]
        return before + self._shown(goal, [(derived, proof)])

    def _by_squares(self, claim: PolynomialClaim) -> str:
        values = [identifier(name) if Symbol("variable", name) in self._symbols else "0" for name in claim.variables]
        instance = " ".join([f"{self.name}_squares", *values, *["ltac:(lra)"] * len(claim.given)])
        return f"ltac:(pose proof ({instance}); lra)"

    def _expanded(self, term: Term, count: str | Symbol | Place, power: int, centred: str) -> str:
        printer = self.printer
        if isinstance(count, Place):
            summand, each = printer.function([count, 0], printer.text(term)), printer.function([count], centred)
            return f"(unequal_{power} law (Pos.to_nat {printer.count(count.size)}) {summand} {each})"
        summand, n = printer.function([0], printer.text(term)), printer.count(count)
        moment = f"(moment_{power} law {summand} {centred} (Pos.to_nat {n}))"
        return f"(eq_trans {moment} (f_equal (formula_{power} E {summand}) (real_count {n})))"

    def _averaged(self, fact: Fact, over: Place | None, kind: str) -> Fact:
        """Average both sides over one source at a time. A side that does not depend on a source stays as it is."""
        printer, (relation, proof) = self.printer, fact
        sides, is_sum = [relation.left, relation.right], over is not None and kind == "sum"
        texts, sign = list(map(printer.text, sides)), relation.sign.replace("==", "=")
        for source in [over] if over else reversed(levels(Expect(relation.slack))):
            size = printer.count(over.size) if over else ""
            lemma = (
                f"{_SUMMED[relation.sign]} {size}" if is_sum else f"{_MONOTONE[relation.sign]} {printer.law(source)}"
            )
            functions = [printer.function([source], text) for text in (*texts, proof)]
            proof, inner = f"({lemma} {' '.join(functions)})", texts
            texts = [printer.average(source, text, kind if over else "mean") for text in inner]
            for number, side in enumerate(sides):
                if side == "0" if is_sum else source not in binders(side):
                    same = f"sum_nought {size}" if is_sum else f"mean_const _ {printer.law(source)} ({inner[number]})"
                    texts[number] = "side"
                    proof = f"(eq_ind _ (fun side => {f' {sign} '.join(texts)}) {proof} _ ({same}))"
                    texts[number] = inner[number]
        if over is None:
            left, right = (Expect(side) if shape(side).chance else side for side in sides)
        else:
            stays = [side == "0" if is_sum else over not in shape(side).free for side in sides]
            left, right = (s if stay else Sum(s, over, kind) for s, stay in zip(sides, stays, strict=True))  # type: ignore[arg-type]
        return TermRelation(left, relation.sign, right), proof

    def _asserted(self, name: str, wanted: TermRelation, premise: Premise) -> list[str]:
        shown = self._shown(wanted, [self._instance(premise)])
        return [f"assert ({name} : {self.printer.always(wanted)}).", *block(shown)]

    def _shown(
        self, wanted: TermRelation, facts: Sequence[Fact], by: rules.Combine | rules.Product = _RESTATED
    ) -> list[str]:
        """Prove `wanted`, whose slack is what a sum or a product of the facts has."""
        printer, own = self.printer, binders(wanted.slack)
        weights = by.weights if isinstance(by, rules.Combine) else ()
        for term in (*weights, *(relation.slack for relation, _ in facts)):
            self._mentioned |= dict.fromkeys(binders(term))
        names = set(map(printer.name, own))
        spare = list(
            {printer.name(named): named for named in self._mentioned if printer.name(named) not in names}.values()
        )
        self._mentioned = {}

        def introduced(arbitrary: bool) -> list[str]:
            taken = [printer.name(named) for named in own if isinstance(named, Symbol) == arbitrary]
            posed = [self._posed(named) for named in spare if isinstance(named, Symbol) == arbitrary]
            return [*[f"intros {' '.join(taken)}."] * bool(taken), *posed]

        stated = [
            f"assert (fact_{place} : {printer.relation(relation)}) by exact {proof}."
            for place, (relation, proof) in enumerate(facts)
        ]
        texts = [printer.relation(relation) for relation, _ in facts]
        if printer.relation(wanted) in texts:
            lemmas: list[str] = []
            ending = [f"exact fact_{texts.index(printer.relation(wanted))}."]
        else:
            lemmas, ending = self._by_algebra(wanted, [relation for relation, _ in facts], by)
        # The lemmas are about all indices and outcomes, so they come before those are named.
        return [*introduced(True), *lemmas, *introduced(False), *stated, *ending]

    def _by_algebra(
        self, wanted: TermRelation, facts: Sequence[TermRelation], by: rules.Combine | rules.Product
    ) -> tuple[list[str], list[str]]:
        """Return the lemmas, and the tactics. The rule is first proved of letters, which leaves one identity."""
        weights = by.weights if isinstance(by, rules.Combine) else None
        for algebra in (Algebra(False, "none"), Algebra(True, "outer"), Algebra(True)):
            expander = Expander(self.printer, self.statement.random, algebra)
            for sign in ("-1", "1") if weights is not None and all(f.sign == "==" for f in facts) else ("-1",):
                if not expander.expand(difference := _difference(wanted, sign, facts, weights)):
                    proof = expander.proof(difference)
                    self.highest_normal_power = max(self.highest_normal_power, expander.highest_normal_power)
                    return expander.tactics, [*self._rule(wanted, sign, facts, weights), f"{proof}."]
        raise Unsupported("algebra inside a total")

    def _rule(
        self, wanted: TermRelation, sign: str, facts: Sequence[TermRelation], weights: Sequence[Term] | None
    ) -> Iterator[str]:
        printer = self.printer
        *letters, goal = (
            TermRelation(Symbol("variable", f"l{number}"), relation.sign, Symbol("variable", f"r{number}"))
            for number, relation in enumerate([*facts, wanted])
        )
        terms = {number: weight for number, weight in enumerate(weights or ()) if not isinstance(weight, str)}
        factors = weights and [Symbol("variable", f"w{k}") if k in terms else w for k, w in enumerate(weights)]
        parts = [f"forall l{k} r{k} : R, {printer.relation(relation)} ->" for k, relation in enumerate(letters)]
        parts.append(f"forall {''.join(f'w{k} ' for k in terms)}l{len(facts)} r{len(facts)} : R,")
        parts.append(f"{printer.text(_difference(goal, sign, letters, factors))} = 0 -> {printer.relation(goal)}")
        tactic = "intros; subst; lra"
        if weights is None:
            lemma = "Rmult_lt_0_compat" if self.derived.sign == "<" else "Rmult_le_pos"
            tactic = (
                f"intros l0 r0 ? l1 r1 ?; pose proof ({lemma} (r0 - l0) (r1 - l1) ltac:(lra) ltac:(lra)); intros; lra"
            )
        yield f"assert (rule : {' '.join(parts)}) by (clear; {tactic})."
        arguments = [*(f"_ _ fact_{k}" for k in range(len(facts))), *(f"({printer.text(w)})" for w in terms.values())]
        yield f"refine ({' '.join(['rule', *arguments])} _ _ _)."

    def _mention(self, named: Binder) -> str:
        self._mentioned[named] = None
        return self.printer.name(named)

    def _applied(self, proof: str, relation: TermRelation) -> str:
        """Apply a proof about all outcomes and indices to those in hand."""
        return f"({' '.join([proof, *map(self._mention, binders(relation.slack))])})"

    def _instance(self, premise: Premise, draw: int = 0) -> Fact:
        """Return a premise's conclusion at a draw, after any substitution, with its hypotheses supplied."""
        name, statement = premise
        theorem, printer, values = statement.theorem, self.printer, self.substitution.values
        fixes = any(shape(old).chance and not shape(new).chance for old, new in values.items())
        if fixes and any(uses_copies(relation.slack) for relation in statement.relations):
            raise Unsupported("a fixed term in the place of one that has copies")
        arguments = [*["Outcome", "E", "law"] * statement.general, *map(self._value_of, statement.ordered)]
        arguments += [self._still_normal(normal, statement) for normal in statement.normals]
        for hypothesis in theorem.hypotheses:
            own = " ".join(map(printer.name, binders(hypothesis.slack)))
            proof = printer.applied(self.given[self._put(hypothesis)], binders(self._put(hypothesis).slack))
            arguments.append(f"(fun {own} => {proof})" if own else proof)
        for named in binders(theorem.conclusion.slack):
            if isinstance(named, Symbol):
                arguments.append(self._value_of(named))
            elif isinstance(named, Place):
                arguments.append(self._mention(self.places.get(named) or self.substitution.resized(named)))
            else:
                now = (
                    (draw or named) if isinstance(named, int) else sources(self.substitution.of(named, self.places))[0]
                )
                arguments.append(self._mention(now))
        return self._concluded(statement), f"({' '.join([name, *arguments])})"

    def _value_of(self, symbol: Symbol, draw: int = 0) -> str:
        """Write what is put for a symbol: a function of its draw and its indices, or at `VALUES` of its indices."""
        printer, value = self.printer, self.substitution.values.get(family(symbol))
        if value is None:
            resized = Symbol(symbol.sort, symbol.name, tuple(map(self.substitution.resized, symbol.at)))
            name = self._mention(family(resized)) if symbol.sort == "arbitrary" else printer.name(symbol)
            return f"at_{name}" if draw == VALUES else name
        if symbol.sort == "count":
            return printer.count(value)
        own: list[Binder] = [
            *[0] * (bool(shape(symbol).chance) and draw != VALUES),
            *self.substitution.parameters[family(symbol)],
        ]
        self._mentioned |= dict.fromkeys(named for named in binders(value) if named not in own)
        return printer.function(own, printer.text(value, draw))

    def _still_normal(self, normal: Symbol, premise: RocqStatement) -> str:
        """What is independent of our other symbols is independent of the premise's, which are functions of them."""
        values = []
        for symbol in (symbol for symbol in premise.random if symbol != normal):
            is_spare = symbol not in self.statement.random and symbol not in self.substitution.values
            values.append(f"({'fun _ => ' * len(symbol.at)}0)" if is_spare else self._value_of(symbol, VALUES))
        function = of_the_others(normal, self.statement.random, " ".join(["F", *values]))
        return f"(fun J low F => normal_{identifier(normal.name)} J low {function})"

    def _put(self, hypothesis: TermRelation) -> TermRelation:
        left, right = (self.everywhere.of(side, {}) for side in (hypothesis.left, hypothesis.right))
        return TermRelation(left, hypothesis.sign, right)

    def _concluded(self, premise: RocqStatement) -> TermRelation:
        old = premise.theorem.conclusion
        left, right = (self.substitution.of(side, self.places) for side in (old.left, old.right))
        return TermRelation(left, old.sign, right)


def _difference(wanted: TermRelation, sign: str, facts: Sequence[TermRelation], weights: Sequence[Term] | None) -> Term:
    """Return a slack, plus `sign` times a weighted sum of the facts' slacks. Without weights it is their product."""
    if weights is None:
        result: Term = Multiply(tuple(fact.slack for fact in facts))
    else:
        result = Add(tuple(Multiply((weight, fact.slack)) for weight, fact in zip(weights, facts, strict=True)))
    return Add((wanted.slack, Multiply((sign, result))))
