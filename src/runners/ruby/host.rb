# frozen_string_literal: true

# `host.rb [--worker | --rspec] ROOT SOCKET TOKEN`: the process that loads the suite once on a listener and forks the
# workers. With `--worker`, it is instead one worker that loads the suite for itself. With `--rspec`, it loads
# RSpec before it waits for `init`.
require_relative 'lib/bundle'
require_relative 'lib/callbacks'
require_relative 'lib/forks'
require_relative 'lib/fork_safety'
require_relative 'lib/project'

module GorgonRuby
  class Host
    PROGRAM = File.expand_path(__FILE__)

    def initialize(root, socket, token, rspec:)
      @root = root
      @socket = socket
      @folder = Dir.pwd
      @env = ENV.to_h
      STDOUT.sync = true
      begin
        Bundle.enter(root)
        RSpecOptions.preload if rspec
      rescue GorgonError => e
        @bundle_error = e
      end
      @manager, @init = Connection.to_manager(socket, token)
      @callbacks = Callbacks.new(@init['callbacks'], root)
      @project = Project.new(@init)
    end

    def serve
      @shutdown = Shutdown.new(@manager)
      @shutdown.run(-> { @callbacks.call('after_creating_workers') if @begun }, SimpleCovData.method(:silence)) do
        prepare
        @begun = true
        before = ENV.to_h
        @callbacks.call('before_creating_workers')
        set = ENV.to_h.reject { |name, value| before[name] == value }
        preload
        SimpleCovData.note_preloaded
        @manager.post(type: 'ready', env: set)
        Forks.new(@manager, @init, @callbacks).serve { |token, pending_cleanup| become_worker(token, pending_cleanup) }
      end
    end

    def serve_alone
      Worker.new(@manager, @init, @project, @callbacks).serve do
        prepare
        ForkSafety.why_unsafe(in_host: false) { @project.load_suite(@manager, @init['fileList']) }
      end
    end

    private

    def prepare
      raise @bundle_error if @bundle_error

      RailsWorkers.disable_parallelize
      @project.prepare
    end

    # Callbacks that prepare the workers also decide what is loaded before them.
    def workers_prepare?
      (@init['callbacks'] || {}).keys.intersection(Callbacks::PREPARING).any?
    end

    def preload
      unless workers_prepare?
        @why_unsafe = ForkSafety.why_unsafe(in_host: true) do
          @project.load_suite(@manager, @init['fileList']) { ForkSafety.asked_for_worker }
        end
      end
      Autorun.disable
      return unless @why_unsafe

      # Each worker will have the same exit handlers, and only there can they see what the tests did.
      @shutdown.ignore_handlers
      message = "Each worker loads the suite for itself, because loading it #{@why_unsafe}."
      @manager.post(type: 'notice', message: message)
    end

    def become_worker(token, pending_cleanup)
      if @why_unsafe
        env = @env.merge(ENV.slice(*ForkSafety::WORKER_VARIABLES, 'GORGON_PROCESS_TAG'))
        command = [RbConfig.ruby, *@init.dig('suite', 'data', 'flags'), PROGRAM, '--worker', @root, @socket, token]
        exec(env, *command, unsetenv_others: true, chdir: @folder)
      end
      ForkSafety.keep_seed
      Worker.new(*Connection.to_manager(@socket, token), @project, @callbacks, pending_cleanup).serve
    end
  end
end

# The project's code may run in this scope, so it has no variables.
ARGV.slice!(0..).then do |args|
  unless ENV['GORGON_TRACE'].to_s.empty?
    require_relative 'lib/observer'
    GorgonRuby::Observer.start(ENV['GORGON_TRACE'], args[-2])
  end
  host = GorgonRuby::Host.new(*args.last(3), rspec: args.first == '--rspec')
  args.first == '--worker' ? host.serve_alone : host.serve
end
