# frozen_string_literal: true

require_relative 'autorun'
require_relative 'failure'

module GorgonRuby
  # Ends a host or a worker. Exit handlers run last-in first-out, so the one that this registers runs after those that
  # the process adds later. In a fork, it also keeps the inherited handlers from running.
  class Shutdown
    def initialize(manager, forked: false)
      @manager = manager
      @pid = Process.pid
      @forked = forked
      at_exit { finish($!) if own_process? }
    end

    # False in a process that a test forked.
    def own_process?
      Process.pid == @pid
    end

    # The manager has said stop, so an `exit` from now on cuts no test short.
    def stopping
      @final_message = { type: 'closed' }
    end

    def ignore_handlers
      @ignores_handlers = true
    end

    # Runs the block, then every clean-up, even if the block raised. Then it exits.
    def run(*clean_ups)
      begin
        yield
        stopping
      rescue Exception => e
        raise unless own_process?

        note(e)
      end
      clean_ups.each { |clean_up| attempt(&clean_up) }
      Autorun.disable
      exit
    end

    private

    def attempt
      yield
    rescue StandardError, ScriptError => e
      @manager.post(type: 'problem', message: Failure.of(e), withOutput: true)
    rescue SystemExit => e
      note(e)
    end

    def note(error)
      case error
      when GorgonError then @final_message = { type: 'fatal', message: Failure.of(error) }
      when SystemExit then @status = error.status if @status.to_i.zero?
      when SignalException then @signal = error.signo
      else
        STDERR.puts Failure.of(error)
        @status = 1
      end
    end

    # `error` is what the last of the project's exit handlers raised.
    def finish(error)
      @status = error.is_a?(SystemExit) ? error.status : 1 if error && @status.to_i.zero? && !@ignores_handlers
      [$stdout, $stderr].each { |stream| stream.flush if stream.is_a?(IO) && !stream.closed? }
      @manager.post(@final_message) if @final_message
      if @signal
        trap(@signal, 'SYSTEM_DEFAULT')
        Process.kill(@signal, @pid)
      end
    ensure
      @forked ? exit!(@status.to_i) : exit(@status.to_i)
    end
  end
end
