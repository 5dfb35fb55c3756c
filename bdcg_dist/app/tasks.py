"""What each `task` does. A task imports only what it needs, and the pool starts before the heavy imports."""

import filecmp
import re
import sys
import tempfile
import textwrap
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bdcg_dist._errors import InputError
from bdcg_dist.app.archive import WORK, fresh_folder
from bdcg_dist.app.config import Config, generator_keys, idle_keys, is_generated, logged_keys, reading_keys, settings_of
from bdcg_dist.app.folder import TABLES
from bdcg_dist.app.request import Request, Result
from bdcg_dist.app.runner import Session
from bdcg_dist.app.signals import not_catching
from bdcg_dist.cluster.ray_job import lasting
from bdcg_dist.model.instance import Instance
from bdcg_dist.report.progress import Console

EXAMPLE = Path(__file__).resolve().parents[1] / "example"


def run_task(config: Config, began: float, interrupt: threading.Event) -> None:
    console = Console(sys.stdout, sys.stderr)
    for warning in idle_keys(config):
        console.warn(warning)
    if config.task in ("check", "generate"):
        with not_catching():
            (_check if config.task == "check" else _generate)(config, console)
        return
    with open_session(config, began=began, interrupt=interrupt) as session:
        generates_its_own = config.task == "compare" and config.compare.horizons
        if generates_its_own:
            _compare(session, None, config)
        else:
            instance = load_instance(config, console)
            if config.task in _ONE_METHOD:
                admit(instance, config)
                session.about["instance"] = instance_label(config)
            _PLANNING_TASKS[config.task](session, instance, config)


def admit(instance: Instance, config: Config) -> None:
    """Refuse a method that cannot plan this instance, before the output is touched."""
    from bdcg_dist.methods.bdcg.admission import refuse_unfit

    refuse_unfit(instance, settings_of(config))


def open_session(config: Config, **options: Any) -> Session:
    experiment = (config.tracking.experiment or "") if config.tracking.enabled else None
    session = Session(config.cluster, experiment=experiment, config=logged_keys(config), **options)
    read = {
        "instance.path": config.instance.path,
        "roll.forecasts": config.roll.forecasts,
        "whatif.scenarios": config.whatif.scenarios,
    }
    session.inputs = {key: Path(path).expanduser() for key, path in read.items() if path is not None}
    session.console.shows_details = config.progress.details
    if config.work_limit is None and config.task in ("solve", "roll", "whatif", "quote"):
        session.deadline = session.began + config.time_limit
    return session


def solve_instance(
    session: Session, instance: Instance, config: Config, label: str, on_round: Callable[[Any], object] | None = None
) -> Result:
    """One solve as the config describes it, written to `config.output` if there is one."""
    from bdcg_dist.planning.start import prepare_start
    from bdcg_dist.solvers.choice import check_solver, solver_label

    settings, output = settings_of(config), None if config.output is None else Path(config.output).expanduser()
    check_solver(settings.solver)
    solver = solver_label(settings.solver)
    limit = f"time limit {config.time_limit:g} s" if config.work_limit is None else f"work limit {config.work_limit:g}"
    session.notify(f"Method {settings.method}, solver {solver}, cluster {settings.cluster.name}, {limit}.")
    options = session.find_start("solve", config.start, output, config.resume)
    start = prepare_start(instance, options, config.freeze, settings, session.notify)
    if config.start.change_cost and start.plan is None:
        raise InputError("start.change_cost needs start.plan: the plan whose runs are to be kept.")
    request = Request(
        instance,
        settings,
        output,
        resume=config.resume,
        name=config.tracking.name or f"{label} {settings.method.name} seed {settings.seed}",
        tags={"instance": label},
        began=session.began,
        on_round=on_round,
    )
    return session.solve(request.starting(start, config.start.change_cost), last=True)


def load_instance(config: Config, console: Console) -> Instance:
    """Read or generate the instance, and say how large it is and what in it cannot be served."""
    from bdcg_dist.files.instance.diagnosis import dimensions, warnings_of

    if is_generated(config):
        from bdcg_dist.generator.company import GeneratorSettings, generate

        instance = generate(GeneratorSettings(**generator_keys(config)))
    else:
        from bdcg_dist.files.instance.reading import read_instance

        instance = read_instance(
            Path(config.instance.path or EXAMPLE).expanduser(), console.warn, **reading_keys(config)
        )
    sizes = ", ".join(f"{name.replace('_', ' ')} {size:,}" for name, size in dimensions(instance).items())
    console.say(textwrap.fill(f"Instance {instance_label(config)}: {sizes}.", 110, subsequent_indent="  "))
    for warning in warnings_of(instance):
        console.warn(warning)
    return instance


def instance_label(config: Config) -> str:
    if is_generated(config):
        keys = generator_keys(config)
        size = f"t{keys.pop('periods')}" if "periods" in keys else "generated"
        family = [name for name in [keys.pop("family", "standard")] if name != "standard"]
        return "-".join([*family, size, *(f"{key}{value}" for key, value in keys.items())])
    return "example" if config.instance.path is None else path_label(Path(config.instance.path).expanduser())


def path_label(tables: Path) -> str:
    """Its last name, or the last four for the tables of a step, scenario or quote, which all have one name."""
    path = tables.resolve()
    return "/".join(path.parts[1:][-4:]) if path.name == TABLES and (path.parent / WORK).is_dir() else path.name


def new_output(label: str) -> Path:
    path = lasting(Path("outputs")) / f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{folder_name(label)}"
    try:
        return fresh_folder(path)
    except OSError as error:
        raise InputError(f"Cannot make the output folder {path}: {error.strerror}. Set output.") from None


def folder_name(text: str) -> str:
    return re.sub(r"[^\w.-]+", "-", text)[:80]


def _output(config: Config, label: str) -> Path:
    return new_output(label) if config.output is None else Path(config.output).expanduser()


def _claimed_output(session: Session, config: Config, label: str) -> Path:
    output = _output(config, f"{label}_{config.task}")
    session.claim(output)
    return output


def _solve(session: Session, instance: Instance, config: Config) -> None:
    label = instance_label(config)
    config.output = str(_output(config, f"{label}_{config.method.name}"))
    solve_instance(session, instance, config, label)


def _roll(session: Session, instance: Instance, config: Config) -> None:
    from bdcg_dist.app.roll import run

    output = _claimed_output(session, config, instance_label(config))
    keys = (config.roll, config.start, config.freeze, config.resume)
    run(
        session,
        instance,
        settings_of(config),
        output,
        *keys,
        columns=config.instance.columns,
        encoding=config.instance.encoding,
    )


def _whatif(session: Session, instance: Instance, config: Config) -> None:
    from bdcg_dist.app.whatif import run

    output = _claimed_output(session, config, instance_label(config))
    run(session, instance, settings_of(config), output, config.whatif, config.start, config.freeze, config.resume)


def _compare(session: Session, instance: Instance | None, config: Config) -> None:
    from bdcg_dist.app.compare import run

    output, tables = _claimed_output(session, config, config.compare.name), session.inputs.get("instance.path")
    if tables is not None and tables.resolve() == output.resolve():
        raise InputError(f"A comparison writes runs.csv, so its output cannot be the folder of the tables, {tables}.")
    generator = {"generator": generator_keys(config)} if instance is None and generator_keys(config) else {}
    run(session, instance, settings_of(config), output, config.compare, **generator)


def _quote(session: Session, instance: Instance, config: Config) -> None:
    from bdcg_dist.app.quote import run

    session.about["instance"] = label = instance_label(config)
    output = _claimed_output(session, config, label)
    run(session, instance, settings_of(config), output, config.quote, config.start, config.freeze)


def _export(session: Session, instance: Instance, config: Config) -> None:
    from bdcg_dist.app.export import run

    output = _claimed_output(session, config, instance_label(config))
    run(session, instance, settings_of(config), output, config.export.model)


_ONE_METHOD = {"solve": _solve, "roll": _roll, "whatif": _whatif}
_PLANNING_TASKS = {**_ONE_METHOD, "quote": _quote, "compare": _compare, "export": _export}


def _check(config: Config, console: Console) -> None:
    from bdcg_dist.app.checking import check_commitments, check_folder

    instance, plan = load_instance(config, console), config.check.plan
    for line in instance.understood:
        console.say(line)
    if plan is None and config.output is not None:
        if Path(config.output, "cuts.csv").expanduser().exists():
            plan = config.output
        else:
            console.warn(f"There is no plan in {config.output}, so only the instance is checked.")
    if plan is None:
        check_commitments(instance, settings_of(config))
        console.say("The instance is valid.")
    else:
        check_folder(instance, Path(plan).expanduser(), console)


def _generate(config: Config, console: Console) -> None:
    """Tables that are already there are never overwritten with others."""
    from bdcg_dist.files.instance.writing import FORMATS, WORKBOOK, instance_tables, write_instance

    instance = load_instance(config, console)
    output = _output(config, instance_label(config))
    names = [WORKBOOK, *(f"{table}.{suffix}" for table in instance_tables(instance) for suffix in FORMATS)]
    try:
        output.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".tables-", dir=output) as staged:
            written = write_instance(instance, staged, config.generate.format).relative_to(staged)
            present = [name for name in names if (output / name).exists()]
            if len(filecmp.cmpfiles(output, staged, present, shallow=False)[0]) < len(present):
                raise InputError(f"{output} already holds other tables. Choose another output, or remove them.")
            for file in Path(staged).iterdir():
                file.replace(output / file.name)
    except OSError as error:
        raise InputError(f"Cannot write to the output folder {output}: {error.strerror or error}.") from None
    console.say(f"Tables:  {output / written}")
