"""Fracture mechanics as pure functions: driving forces, growth rates and failure criteria."""
