% The f that serve.m and solve_all.m evaluate: zero at a resonance of a slab.
function y = slab(k)
  y = 9 - exp(4i * k);
end
