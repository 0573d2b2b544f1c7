# frozen_string_literal: true

require_relative 'exit_handlers'
require_relative 'failure'
require_relative 'sockets'

module GorgonRuby
  # Watches the suite load, for what would not survive a fork.
  module ForkSafety
    WORKER_VARIABLES = %w[GORGON_WORKER_ID TEST_ENV_NUMBER].freeze

    class << self
      # Returns why each worker must load the suite for itself, if it must.
      def why_unsafe(in_host:)
        @asked = {}
        restorers = %i[[] fetch key?].map { |reader| spy_on(reader) }
        threads = Thread.list
        sockets = Sockets.open
        seed = Random.seed
        begin
          yield
        rescue GorgonError
          # A suite that reads the worker's number may fail in a host, which has none. Each worker then loads the suite
          # for itself, and an error there is reported.
          raise unless in_host && asked_for_worker
        ensure
          restorers.each(&:call)
        end
        @seed = Random.seed unless Random.seed == seed
        return "reads #{asked_for_worker}" if asked_for_worker
        return 'opens a database in memory' if database_in_memory?
        return 'adds an exit handler that can fail the run' if ExitHandlers.can_fail_run?
        # Rails is made to be forked, and renews its own connections and threads.
        return if defined?(::Rails.application) && ::Rails.application
        return 'starts a thread' if (Thread.list - threads).any? { |thread| !renewed?(thread) }

        'opens a socket' if (Sockets.open - sockets).any?
      end

      # Call it in a fork. Ruby gives a fork a new random seed, so this restores one that the project chose.
      def keep_seed
        srand(@seed) if @seed
      end

      def asked_for_worker
        WORKER_VARIABLES.find { |name| asked_for?(name) }
      end

      def asked_for?(name)
        @asked&.key?(name)
      end

      private

      # Notes the variables that are read. It is undone afterwards, since tests stub these methods too.
      def spy_on(reader)
        asked = @asked
        original = ENV.method(reader)
        redefine(reader, lambda do |name, *rest, &block|
          asked[name] = true
          original.call(name, *rest, &block)
        end)
        spy = ENV.method(reader)
        -> { redefine(reader, original.unbind) if ENV.method(reader) == spy }
      end

      def redefine(reader, body)
        ENV.singleton_class.remove_method(reader)
        ENV.define_singleton_method(reader, body)
      end

      def database_in_memory?
        return false unless defined?(::SQLite3::Database)

        ObjectSpace.each_object(::SQLite3::Database).any? { |db| !db.closed? && db.filename.to_s.empty? }
      end

      def renewed?(thread)
        thread.name == 'Timeout' || thread.thread_variable_get(:fork_safe)
      end
    end
  end
end
