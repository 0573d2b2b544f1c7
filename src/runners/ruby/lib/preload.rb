# frozen_string_literal: true

require_relative 'failure'

module GorgonRuby
  # Watches the project's helpers load, for what would not survive a fork.
  module Preload
    class << self
      # Returns why each worker must load the helpers for itself, if it must.
      def hindrance
        @asked = {}
        restorers = %i[[] fetch key?].map { |reader| spy_on(reader) }
        threads = Thread.list
        sockets = open_sockets
        begin
          yield
        rescue Refusal
          raise unless asked_for?('GORGON_WORKER_ID')
        ensure
          restorers.each(&:call)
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

      def open_sockets
        ObjectSpace.each_object(BasicSocket).reject(&:closed?)
      end
    end
  end
end
