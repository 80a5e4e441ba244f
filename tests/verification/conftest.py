from tests.verification.support import tiny_batches_and_blocks, toured

__all__ = ["tiny_batches_and_blocks", "toured"]
