"""The envelope connectome beside mne-connectivity, at 384 regions, 5 minutes and 23 carriers."""

import time

import joblib
import numpy as np
from llvmlite import binding, ir
from mne_connectivity import envelope_correlation
from numba import njit, types
from numba.extending import intrinsic

from bids_fcnet.connectivity import envelope_connectome, morse_transform
from bids_fcnet.connectivity.bands import CARRIERS
from bids_fcnet.connectivity.connectome import PolarRoom
from bids_fcnet.connectivity.envelope_kernel import add_pair_sums

N_REGIONS, SFREQ, SECONDS = 384, 250, 300
_PEER_REGIONS = 48
# Multiply-adds of the kernel for one pair and sample: 2 for the sine, 4 for its logarithm, 4 for
# the sums. Its 7 additions and bit operations can use other units of the core.
_KERNEL_OPERATIONS = 10
_CHAINS, _ROUNDS = 12, 20_000_000


def wall_seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def peer_seconds_a_carrier(signals):
    """On all samples of some regions; its time grows with the square of their number."""
    coefficients = morse_transform(signals[:_PEER_REGIONS], SFREQ, 16)
    seconds = wall_seconds(
        lambda: envelope_correlation([coefficients], log=True, absolute=False, verbose="error")
    )
    return seconds * (N_REGIONS / _PEER_REGIONS) ** 2


def peak_operations_a_second():
    """Single-precision multiply-adds that one core does when nothing else holds it back."""
    lanes = 16 if binding.get_host_cpu_features().get("avx512f") else 8

    @intrinsic
    def chains(_context, _factor):
        def generate(context, builder, _signature, arguments):
            from numba.core import cgutils

            vector = ir.VectorType(ir.FloatType(), lanes)
            factor = ir.Constant(vector, None)
            for lane in range(lanes):
                factor = builder.insert_element(factor, arguments[0], ir.IntType(32)(lane))
            starts = [
                ir.Constant(vector, [k + j / 64 for j in range(lanes)]) for k in range(_CHAINS)
            ]
            slots = [cgutils.alloca_once_value(builder, start) for start in starts]
            with cgutils.for_range(builder, ir.IntType(64)(_ROUNDS)):
                for slot in slots:
                    product = builder.fmul(builder.load(slot), factor, flags=["contract"])
                    builder.store(builder.fadd(product, factor, flags=["contract"]), slot)
            total = ir.FloatType()(0)
            for slot in slots:
                for lane in range(lanes):
                    part = builder.extract_element(builder.load(slot), ir.IntType(32)(lane))
                    total = builder.fadd(total, part)
            return total

        return types.float32(types.float32), generate

    run = njit(lambda factor: chains(factor))
    run(np.float32(0.5))
    return (
        lanes
        * _CHAINS
        * _ROUNDS
        / min(wall_seconds(lambda: run(np.float32(0.5))) for _ in range(5))
    )


def kernel_operations_a_second():
    polar = PolarRoom().holding(64, 16_000)
    polar[:] = np.random.default_rng(0).normal(size=polar.shape)
    arguments = (polar, 16_000, np.zeros(64), (0, 32), (32, 64), np.zeros((64, 64, 5)))
    seconds = min(wall_seconds(lambda: add_pair_sums(*arguments)) for _ in range(20))
    return _KERNEL_OPERATIONS * 32 * 32 * 16_000 / seconds


def main() -> None:
    cores = min(joblib.cpu_count(), 2)
    signals = np.random.default_rng(0).normal(size=(N_REGIONS, SFREQ * SECONDS))
    envelope_connectome(signals[:4], SFREQ, [16])
    ours = wall_seconds(lambda: envelope_connectome(signals, SFREQ, CARRIERS, n_threads=cores))
    peer = len(CARRIERS) * peer_seconds_a_carrier(signals)
    print(
        f"envelope connectome on {cores} cores: {ours:.1f} s; mne-connectivity {peer:.0f} s "
        f"(scaled from {_PEER_REGIONS} regions and one carrier): {peer / ours:.0f} times faster"
    )
    kernel, peak = kernel_operations_a_second(), peak_operations_a_second()
    print(
        f"envelope kernel: {kernel / 1e9:.0f} G multiply-adds/s on one core, "
        f"{kernel / peak:.0%} of its peak of {peak / 1e9:.0f} G/s"
    )


if __name__ == "__main__":
    main()
