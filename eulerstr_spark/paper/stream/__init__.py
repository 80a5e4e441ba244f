"""The paper's model: sorts, each followed by a streaming pass, on either engine."""
