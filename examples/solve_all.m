% MATLAB or Octave as a program for {points}: a value for each line of the file.
function solve_all(path)
  x = load(path);
  for row = 1:size(x, 1)
    y = slab(complex(x(row, 1), x(row, 2)));
    fprintf('%.17g %.17g\n', real(y), imag(y));
  end
end
