# frozen_string_literal: true

# `host.rb [--worker] ROOT SOCKET TOKEN`: the process that loads the application once on a listener and forks the
# workers. With `--worker`, it is instead one worker that loads the application for itself.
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
      Ending.new(@link).run(-> { @callbacks.call('after_creating_workers') if @begun }, SimpleCovData.method(:silence)) do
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
        @project.load_helpers(guessed: true)
        @project.before_forks
      end
    end

    private

    def prepare
      raise @refusal if @refusal

      RailsWorkers.forbid_own
      @project.prepare
    end

    # Callbacks that prepare the workers also decide what is loaded before them.
    def preload
      unless (@init['callbacks'] || {}).keys.intersection(Callbacks::PREPARING).any?
        @hindrance = Preload.hindrance { @project.load_helpers(guessed: true) }
      end
      Autorun.disarm
      return @project.before_forks unless @hindrance

      @link.tell(type: 'notice', message: "Each worker loads the test helpers for itself, because they #{@hindrance}.")
    end

    def become_worker(token, journal)
      if @hindrance
        env = @env.merge(ENV.slice('GORGON_WORKER_ID', 'GORGON_PROCESS_TAG'))
        command = [RbConfig.ruby, PROGRAM, '--worker', @root, @socket, token]
        exec(env, *command, unsetenv_others: true, chdir: @folder)
      end
      Worker.new(*Link.to_manager(@socket, token), @project, @callbacks, journal).serve
    end
  end
end

alone = ARGV.first == '--worker'
host = GorgonRuby::Host.new(*ARGV.slice!(0..).last(3))
alone ? host.serve_alone : host.serve
