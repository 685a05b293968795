"""``metrebench check``: test a detector against the plugin contract."""

from metrebench.cli.parsing import Parser


def main(argv: list[str]) -> int:
    parser = Parser(
        prog="metrebench check",
        description="Test a detector for valid output, determinism, silence, short input and use in a "
        "worker, and its method fit if it has one. The exit status is 0 only if all of them hold.",
    )
    parser.add_argument("detector", help="a name, FILE.py, FILE.py:NAME or MODULE:NAME")
    parser.add_argument("params", nargs="*", metavar="KEY=VALUE", help="its parameters")
    parser.add_argument(
        "--timeout", type=float, default=60.0, metavar="SECONDS", help="for each call (default: 60)"
    )
    args = parser.parse_intermixed_args(argv)

    from metrebench.benchmark.conformance import findings
    from metrebench.cli.overrides import detector_params
    from metrebench.contract.loading import resolve
    from metrebench.workers.isolation import Limits

    spec = resolve(args.detector.removeprefix("detector="), detector_params(args.params))
    broken = 0
    for rule, holds, detail in findings(spec, Limits(args.timeout)):
        print(f"{'ok' if holds else 'FAILED':<7}{rule}: {detail}", flush=True)
        broken += not holds
    print(f"{spec.name} {'breaks' if broken else 'keeps'} the contract")
    return int(broken > 0)
