# frozen_string_literal: true

# `host.rb [--worker] ROOT SOCKET TOKEN`: the process that loads the suite once on a listener and forks the
# workers. With `--worker`, it is instead one worker that loads the suite for itself.
require_relative 'lib/bundle'
require_relative 'lib/callbacks'
require_relative 'lib/forks'
require_relative 'lib/preload'
require_relative 'lib/project'

module GorgonRuby
  class Host
    PROGRAM = File.expand_path(__FILE__)

    def initialize(root, socket, token)
      @root = root
      @socket = socket
      @folder = Dir.pwd
      @env = ENV.to_h
      STDOUT.sync = true
      begin
        Bundle.enter(root)
      rescue Refusal => e
        @refusal = e
      end
      @link, @init = Link.to_manager(socket, token)
      @callbacks = Callbacks.new(@init['callbacks'], root)
      @project = Project.new(@init)
    end

    def serve
      @ending = Ending.new(@link)
      @ending.run(-> { @callbacks.call('after_creating_workers') if @begun }, SimpleCovData.method(:silence)) do
        prepare
        @begun = true
        before = ENV.to_h
        @callbacks.call('before_creating_workers')
        set = ENV.to_h.reject { |name, value| before[name] == value }
        preload
        SimpleCovData.note_preloaded
        @link.tell(type: 'ready', env: set)
        Forks.new(@link, @init, @callbacks).serve { |token, journal| become_worker(token, journal) }
      end
    end

    def serve_alone
      Worker.new(@link, @init, @project, @callbacks).serve do
        prepare
        Preload.hindrance(in_host: false) { @project.load_suite(@link, @init['fileList']) }
      end
    end

    private

    def prepare
      raise @refusal if @refusal

      RailsWorkers.forbid_own
      @project.prepare
    end

    # Callbacks that prepare the workers also decide what is loaded before them.
    def workers_prepare?
      (@init['callbacks'] || {}).keys.intersection(Callbacks::PREPARING).any?
    end

    def preload
      unless workers_prepare?
        @hindrance = Preload.hindrance(in_host: true) do
          @project.load_suite(@link, @init['fileList']) { Preload.asked_for_worker }
        end
      end
      Autorun.disarm
      return unless @hindrance

      # Each worker has the same exit handlers, and the tests that they judge.
      @ending.ignore_handlers
      @link.tell(type: 'notice', message: "Each worker loads the suite for itself, because loading it #{@hindrance}.")
    end

    def become_worker(token, journal)
      if @hindrance
        env = @env.merge(ENV.slice(*Preload::WORKER_VARIABLES, 'GORGON_PROCESS_TAG'))
        command = [RbConfig.ruby, PROGRAM, '--worker', @root, @socket, token]
        exec(env, *command, unsetenv_others: true, chdir: @folder)
      end
      Preload.keep_seed
      Worker.new(*Link.to_manager(@socket, token), @project, @callbacks, journal).serve
    end
  end
end

alone = ARGV.first == '--worker'
host = GorgonRuby::Host.new(*ARGV.slice!(0..).last(3))
alone ? host.serve_alone : host.serve
