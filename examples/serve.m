% Octave as a persistent program. It reads with input, since fgetl waits for the line after.
while true
  try
    x = sscanf(input('', 's'), '%f');
  catch
    break  % the input has ended
  end
  y = slab(complex(x(1), x(2)));
  fprintf('%.17g %.17g\n', real(y), imag(y));
  fflush(stdout);
end
