"""The paper's method: list every faulty state that can occur."""
