# frozen_string_literal: true

require_relative 'failure'

module GorgonRuby
  # Watches the project's helpers load, for what would not survive a fork.
  module Preload
    WATCHED = %w[GORGON_WORKER_ID PARALLEL_WORKERS].freeze

    # Notes which of those the helpers read.
    module Spy
      %i[[] fetch key?].each do |reader|
        define_method(reader) do |name, *rest, &block|
          Thread.current[:gorgon_asked]&.store(name, true) if WATCHED.include?(name)
          super(name, *rest, &block)
        end
      end
    end

    class << self
      # Returns why each worker must load the helpers for itself, if it must.
      def hindrance
        ENV.singleton_class.prepend(Spy)
        @asked = Thread.current[:gorgon_asked] = {}
        threads = Thread.list
        sockets = open_sockets
        begin
          yield
        rescue Refusal
          raise unless asked_for?('GORGON_WORKER_ID')
        ensure
          Thread.current[:gorgon_asked] = nil
        end
        return 'read GORGON_WORKER_ID' if asked_for?('GORGON_WORKER_ID')
        return 'open a database in memory' if database_in_memory?
        # Rails is made to be forked, and renews its own connections and threads.
        return if defined?(::Rails.application) && ::Rails.application
        return 'start a thread' if (Thread.list - threads).any? { |thread| !renewed?(thread) }

        'open a socket' if (open_sockets - sockets).any?
      end

      def asked_for?(name)
        @asked&.key?(name)
      end

      private

      def database_in_memory?
        return false unless defined?(::SQLite3::Database)

        ObjectSpace.each_object(::SQLite3::Database).any? { |db| !db.closed? && db.filename.to_s.empty? }
      end

      def renewed?(thread)
        thread.name == 'Timeout' || thread.thread_variable_get(:fork_safe)
      end

      def open_sockets
        ObjectSpace.each_object(BasicSocket).reject(&:closed?)
      end
    end
  end
end
