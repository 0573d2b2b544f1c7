# frozen_string_literal: true

module GorgonRuby
  # Watches the project's helpers load, for what would not survive a fork.
  module Preload
    # Notes that a worker's number was asked for in the host, which has none.
    module WorkerIdSpy
      %i[[] fetch key?].each do |reader|
        define_method(reader) do |name, *rest, &block|
          Thread.main[:gorgon_asked_for_id] = true if name == 'GORGON_WORKER_ID'
          super(name, *rest, &block)
        end
      end
    end

    class << self
      # Returns why each worker must load the helpers for itself, if it must.
      def hindrance
        ENV.singleton_class.prepend(WorkerIdSpy)
        threads = Thread.list
        sockets = open_sockets
        begin
          yield
        rescue Refusal
          raise unless asked_for_id?
        end
        return 'read GORGON_WORKER_ID' if asked_for_id?
        return 'open a database in memory' if database_in_memory?
        # Rails is made to be forked, and renews its own connections and threads.
        return if defined?(::Rails.application) && ::Rails.application
        return 'start a thread' if (Thread.list - threads).any? { |thread| !renewed?(thread) }

        'open a socket' if (open_sockets - sockets).any?
      end

      private

      def asked_for_id?
        Thread.main[:gorgon_asked_for_id]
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
