"""Runs exported C on a simulated ATmega2560 and Cortex-M4F, and counts what each call takes."""

import re
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

FLAGS = ["-std=c99", "-O2", "-ffp-contract=off", "-fno-math-errno"]
AVR = ["avr-gcc", "-mmcu=atmega2560"]
ARM = ["arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"]
TOOLS = (AVR[0], "simavr", ARM[0])

SLOW_INSTRUCTION_CYCLES = 14  # of VDIV.F32 and VSQRT.F32


class Calls(NamedTuple):
    counts: NDArray[np.int64]
    cycles: NDArray[np.int64]
    results: NDArray[np.float32]


# Timer 1 counts cycles, and the UART prints them with the result. Sleeping with interrupts off ends simavr.
_AVR_MAIN = """
#include <avr/io.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>
#include <stdint.h>

void SYMBOL(float *m, const float *turn);
static const uint32_t inputs[][WIDTH] PROGMEM = {INPUTS};

static void put(char character) { while (!(UCSR0A & 1 << UDRE0)); UDR0 = character; }

static void print(uint32_t word)
{
    for (int shift = 28; shift >= 0; shift -= 4)
        put("0123456789abcdef"[word >> shift & 15]);
    put(' ');
}

int main(void)
{
    union { uint32_t words[WIDTH]; float values[WIDTH]; } data;
    UCSR0B = 1 << TXEN0;
    TCCR1B = 1 << CS10;
    for (unsigned i = 0; i < sizeof inputs / sizeof data; i++) {
        memcpy_P(&data, inputs[i], sizeof data);
        TCNT1 = 0;
        uint16_t idle = TCNT1;
        TCNT1 = 0;
        TIFR1 = 1 << TOV1;
        SYMBOL(data.values, data.values + 9);
        uint16_t taken = TCNT1;
        print(taken - idle + (TIFR1 & 1 << TOV1 ? 65536 : 0));
        for (int cell = 0; cell < WIDTH; cell++)
            print(data.words[cell]);
        put('\\n');
    }
    sleep_mode();
}
"""


def version_of(compiler: str) -> str:
    return f"{compiler} {_run(compiler, '-dumpversion').strip()}"


def on_atmega2560(source: str, symbol: str, inputs: NDArray[np.float32]) -> Calls:
    """A row of `inputs` is one call. The first argument points at it, and the second nine further on.

    The results are the rows as the calls left them.
    """
    width = inputs.shape[1]
    rows = ",".join(f"{{{','.join(map(hex, row))}}}" for row in inputs.view(np.uint32).tolist())
    with tempfile.TemporaryDirectory() as folder:
        routine, main, program = (Path(folder, name) for name in ("routine.c", "main.c", "program.elf"))
        routine.write_text(source)
        main.write_text(
            _AVR_MAIN.replace("SYMBOL", symbol).replace("WIDTH", str(width)).replace("INPUTS", rows)
        )
        _run(*AVR, *FLAGS, main, routine, "-lm", "-o", program)
        printed = _run("simavr", "-m", "atmega2560", "-f", "16000000", program)
    lines = re.findall(rf"(?:[0-9a-f]{{8}} ){{{1 + width}}}", printed)
    words = np.array([[int(word, 16) for word in line.split()] for line in lines], np.uint32)
    cycles = words.reshape(len(inputs), 1 + width)[:, 0].astype(np.int64)
    return Calls(cycles, cycles, words[:, 1:].view(np.float32))


def on_cortex_m4f(source: str, symbol: str, inputs: NDArray[np.float32]) -> Calls:
    """The emulator has no timing, so `cycles` is a lower bound: one each, but for roots and divisions."""
    import unicorn
    from unicorn import arm_const as arm

    code, data, stack, finish = 0x1000, 0x20000000, 0x20010000, 0x100
    with tempfile.TemporaryDirectory() as folder:
        routine, program, image = (Path(folder, name) for name in ("routine.c", "program.elf", "image"))
        routine.write_text(source)
        placing = f"-Wl,-Ttext={code:#x},-e,{symbol}"
        _run(*ARM, *FLAGS, "-nostartfiles", placing, routine, "-lm", "-o", program)
        _run("arm-none-eabi-objcopy", "-O", "binary", program, image)
        listing, binary = _run("arm-none-eabi-objdump", "-d", program), image.read_bytes()
    entry = int(re.findall(rf"(\w+) <{symbol}>:", listing)[0], 16)
    slow = {int(address, 16) for address in re.findall(r"(\w+):\t.*\tv(?:div|sqrt)", listing)}

    machine = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
    machine.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M4)
    machine.mem_map(0, 0x100000)
    machine.mem_map(data, stack - data)
    machine.mem_write(code, binary)
    executed: list[int] = []
    machine.hook_add(unicorn.UC_HOOK_CODE, lambda _machine, address, *_: executed.append(address))
    counts, cycles, results = [], [], []
    for row in inputs:
        executed.clear()
        machine.mem_write(data, row.tobytes())
        for register, value in {"R0": data, "R1": data + 36, "SP": stack, "LR": finish | 1}.items():
            machine.reg_write(getattr(arm, f"UC_ARM_REG_{register}"), value)
        machine.emu_start(entry | 1, finish, count=100_000)
        counts.append(len(executed))
        cycles.append(sum(SLOW_INSTRUCTION_CYCLES if address in slow else 1 for address in executed))
        results.append(np.frombuffer(machine.mem_read(data, row.nbytes), np.float32))
    return Calls(np.array(counts), np.array(cycles), np.array(results))


def _run(*command: str | Path) -> str:
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=120)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed: {done.stdout}")
    return done.stdout
