"""Time the reading and validation of generated eight-week instances, at growing multiples of the paper's size.

Each is read in a fresh process, whose imports count toward the time. Memory is that process's peak (Linux).
"""

import argparse
import multiprocessing
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def write(scale: float, folder: Path, file_format: str) -> Path:
    from bdcg_dist.files.instance.writing import write_instance
    from bdcg_dist.generator.company import GeneratorSettings, generate

    return write_instance(generate(GeneratorSettings(scale=scale)), folder, file_format)


def measure(path: Path) -> str:
    began, began_cpu = time.perf_counter(), time.process_time()
    from bdcg_dist.files.instance.diagnosis import dimensions, warnings_of
    from bdcg_dist.files.instance.reading import read_instance

    instance = read_instance(path)
    read = time.perf_counter() - began
    warnings_of(instance)
    total, cpu = time.perf_counter() - began, time.process_time() - began_cpu
    peak = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
    return f"{dimensions(instance)['orders']:,} | {read:.2f} | {total:.2f} | {cpu:.2f} | {peak:,.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scales", type=float, nargs="+", default=[1, 2, 5, 10], help="1 is the paper's eight weeks")
    parser.add_argument("--formats", nargs="+", choices=["csv", "parquet", "xlsx"], default=["csv"])
    arguments = parser.parse_args()
    print("| format | scale | orders | read and validate, s | with warnings, s | CPU, s | peak memory, MB |")
    print("|---" * 7 + "|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        for file_format in arguments.formats:
            for scale in arguments.scales:
                with tempfile.TemporaryDirectory() as folder:
                    path = fresh.submit(write, scale, Path(folder), file_format).result()
                    print(f"| {file_format} | {scale:g} | {fresh.submit(measure, path).result()} |", flush=True)


if __name__ == "__main__":
    main()
