from certificates.schema import Rule

RULES: tuple[Rule, ...] = ()
