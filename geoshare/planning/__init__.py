"""Choose cables: routes and energy arrays in, a costed plan out."""
