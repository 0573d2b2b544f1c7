# frozen_string_literal: true

# Stands in for the open4 gem where it is not installed, as far as Gorgon's old callbacks used it.
module Open4
  def self.popen4(*command)
    (child_in, input), (output, child_out), (errors, child_err) = Array.new(3) { IO.pipe }
    pid = Process.spawn(*command, in: child_in, out: child_out, err: child_err)
    [child_in, child_out, child_err].each(&:close)
    return [pid, input, output, errors] unless block_given?

    begin
      yield pid, input, output, errors
    ensure
      [input, output, errors].each(&:close)
    end
    Process.wait2(pid).last
  end
end
