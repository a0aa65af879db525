"""One job from its input to its output. docs/architecture.md has a diagram of the stages."""
