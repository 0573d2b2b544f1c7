# frozen_string_literal: true

require_relative 'worker'

module GorgonRuby
  # Forks and kills the host's workers. Other threads only wait. All else happens on the main thread, which is the one
  # to fork from.
  class Forks
    def initialize(manager, init, callbacks)
      @manager = manager
      @scratch = init['scratch']
      @callbacks = callbacks
      @events = Queue.new
      @pids = {}
      @busy = {}
      @held = {}
    end

    # Handles requests until the manager says `stop`. The block runs in each new process, and becomes the worker.
    def serve(&become_worker)
      @become_worker = become_worker
      # It ends by itself, since Ruby may take a tenth of a second to end a thread that waits.
      Thread.new do
        while (request = @manager.receive) && request['type'] != 'stop'
          @events << [:handle, request]
        end
        @events << [:handle, { 'type' => 'stop' }]
      end
      send(*@events.pop) until @stopping && @busy.empty?
    end

    private

    def handle(request)
      case request['type']
      when 'stop' then stop
      when 'kill' then kill(request['token'])
      # A slot's next worker must not set up what the last one's clean-up is about to remove.
      when 'spawn' then @busy[request['workerId']] ? @held[request['workerId']] = request : start(request)
      end
    end

    def stop
      @stopping = true
      @held.clear
      @pids.each_key { |token| kill(token) }
    end

    def kill(token)
      Process.kill('KILL', @pids[token]) if @pids[token]
      return unless @held.reject! { |_, request| request['token'] == token }

      @manager.post(type: 'exited', token: token, code: :null, signal: 'SIGKILL')
    rescue Errno::ESRCH
      # The worker has just ended by itself, and `exited` reports that.
      nil
    end

    def start(request)
      @busy[request['workerId']] = true
      @pids[request['token']] = detach(:exited, request) do
        Process.setsid
        ENV.update(request['env'])
        [STDOUT, STDERR].each { |stream| stream.reopen(request['log'], 'a').sync = true }
        @become_worker.call(request['token'], pending_cleanup_of(request))
      end
    end

    def exited(request, status)
      @pids.delete(request['token'])
      signal = status&.termsig && "SIG#{Signal.signame(status.termsig)}"
      @manager.post(type: 'exited', token: request['token'], code: status&.exitstatus || :null, signal: signal || :null)
      due = pending_cleanup_of(request).read
      due && @callbacks.any?('after_complete') ? complete_for(request, due[:env]) : free(request)
    end

    # The worker was killed before its `after_complete`, so a new fork runs that callback with the worker's environment.
    def complete_for(request, env)
      detach(:completed, request) do
        ENV.replace(env.merge(ENV.slice('GORGON_PROCESS_TAG')))
        [STDOUT, STDERR].each { |stream| stream.reopen(log_of(request), 'a').sync = true }
        @callbacks.call('after_complete')
        exit!(0)
      rescue Exception => e
        STDERR.puts Failure.of(e)
        exit!(1)
      end
    end

    def completed(request, status)
      unless status&.success?
        output = File.exist?(log_of(request)) ? Failure.text(File.binread(log_of(request))) : ''
        @manager.post(type: 'problem', message: "The clean-up after a worker that was killed failed.\n#{output}")
      end
      free(request)
    end

    def free(request)
      @busy.delete(request['workerId'])
      held = @held.delete(request['workerId'])
      start(held) if held
    end

    def detach(event, request)
      pid = fork do
        @manager.close
        yield
      end
      Thread.new do
        @events << [event, request, Process.wait2(pid).last]
      rescue Errno::ECHILD
        # The project's code has waited for the child first. A missing status is reported as a failure.
        @events << [event, request, nil]
      end
      pid
    end

    def pending_cleanup_of(request)
      PendingCleanup.new(File.join(@scratch, "due-#{request['token']}"))
    end

    def log_of(request)
      File.join(@scratch, "completing-#{request['token']}.log")
    end
  end
end
