# frozen_string_literal: true

require_relative 'autorun'
require_relative 'failure'

module GorgonRuby
  # The end of a host or a worker. Exit handlers run last-in first-out, so one that is registered first runs
  # after the process's own, and keeps a fork from running those that it inherited.
  class Ending
    def initialize(link)
      @link = link
      @pid = Process.pid
      at_exit { finish($!) if own_process? }
    end

    # False in a process that a test forked.
    def own_process?
      Process.pid == @pid
    end

    # Runs the process's work, then every clean-up whatever became of it.
    def run(*clean_ups)
      begin
        yield
        @last_word = { type: 'closed' }
      rescue Exception => e
        raise unless own_process?

        note(e)
      end
      clean_ups.each { |clean_up| attempt(&clean_up) }
      Autorun.disarm
      exit
    end

    private

    def attempt
      yield
    rescue StandardError, ScriptError => e
      @link.tell(type: 'problem', message: Failure.of(e), withOutput: true)
    end

    def note(error)
      case error
      when Refusal then @last_word = { type: 'fatal', message: Failure.of(error) }
      when SystemExit then @status = error.status
      when SignalException then @signal = error.signo
      else
        STDERR.puts Failure.of(error)
        @status = 1
      end
    end

    # The status that an exit handler asks for is ignored: it is a coverage tool's, judging a part of the suite.
    def finish(error)
      @link.tell(type: 'problem', message: Failure.of(error)) if error && !error.is_a?(SystemExit)
      [$stdout, $stderr].each { |stream| stream.flush if stream.is_a?(IO) && !stream.closed? }
      @link.tell(@last_word) if @last_word
      if @signal
        trap(@signal, 'SYSTEM_DEFAULT')
        Process.kill(@signal, @pid)
      end
    ensure
      exit!(@status || 0)
    end
  end
end
