# frozen_string_literal: true

require_relative 'worker'

module GorgonRuby
  # The host's workers. Threads only wait; all else happens on the main thread, which is the one to fork from.
  class Forks
    def initialize(link, init, callbacks)
      @link = link
      @scratch = init['scratch']
      @callbacks = callbacks
      @events = Queue.new
      @pids = {}
      @busy = {}
      @held = {}
    end

    # Until the manager says `stop`. The block becomes a worker, in a new process.
    def serve(&become_worker)
      @become_worker = become_worker
      Thread.new do
        while (order = @link.hear)
          @events << [:obey, order]
        end
        @events << [:obey, { 'type' => 'stop' }]
      end
      send(*@events.pop) until @stopping && @busy.empty?
    end

    private

    def obey(order)
      case order['type']
      when 'stop' then stop
      when 'kill' then kill(order['token'])
      # A slot's next worker must not set up what the last one's clean-up is about to remove.
      when 'spawn' then @busy[order['workerId']] ? @held[order['workerId']] = order : start(order)
      end
    end

    def stop
      @stopping = true
      @held.clear
      @pids.each_key { |token| kill(token) }
    end

    def kill(token)
      Process.kill('KILL', @pids[token]) if @pids[token]
      return unless @held.reject! { |_, order| order['token'] == token }

      @link.tell(type: 'exited', token: token, code: :null, signal: 'SIGKILL')
    rescue Errno::ESRCH
      nil
    end

    def start(order)
      @busy[order['workerId']] = true
      @pids[order['token']] = detach(:exited, order) do
        Process.setsid
        ENV.update(order['env'])
        [STDOUT, STDERR].each { |stream| stream.reopen(order['log'], 'a').sync = true }
        @become_worker.call(order['token'], journal_of(order))
      end
    end

    def exited(order, status)
      @pids.delete(order['token'])
      signal = status&.termsig && "SIG#{Signal.signame(status.termsig)}"
      @link.tell(type: 'exited', token: order['token'], code: status&.exitstatus || :null, signal: signal || :null)
      due = journal_of(order).read
      due && @callbacks.any?('after_complete') ? complete_for(order, due[:env]) : free(order)
    end

    # The worker was killed before its `after_complete`, so a new fork with its variables stands in.
    def complete_for(order, env)
      detach(:completed, order) do
        ENV.replace(env.merge(ENV.slice('GORGON_PROCESS_TAG')))
        [STDOUT, STDERR].each { |stream| stream.reopen(log_of(order), 'a').sync = true }
        @callbacks.call('after_complete')
        exit!(0)
      rescue Exception => e
        STDERR.puts Failure.of(e)
        exit!(1)
      end
    end

    def completed(order, status)
      unless status&.success?
        output = File.exist?(log_of(order)) ? Failure.text(File.binread(log_of(order))) : ''
        @link.tell(type: 'problem', message: "The clean-up after a worker that was killed failed.\n#{output}")
      end
      free(order)
    end

    def free(order)
      @busy.delete(order['workerId'])
      held = @held.delete(order['workerId'])
      start(held) if held
    end

    def detach(event, order)
      pid = fork do
        @link.close
        yield
      end
      Thread.new do
        @events << [event, order, Process.wait2(pid).last]
      rescue Errno::ECHILD
        @events << [event, order, nil]
      end
      pid
    end

    def journal_of(order)
      Journal.new(File.join(@scratch, "due-#{order['token']}"))
    end

    def log_of(order)
      File.join(@scratch, "completing-#{order['token']}.log")
    end
  end
end
