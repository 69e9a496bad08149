"""The cutting-plane engine under every regret method. See docs/architecture.md."""
