# frozen_string_literal: true

require_relative 'connection'
require_relative 'observer/files'
require_relative 'observer/loading'
require_relative 'observer/services'
require_relative 'observer/variables'

module GorgonRuby
  # Writes down what a host or worker uses, for the result cache. src/protocol/trace.ts defines the facts.
  # Test files share these processes, so no fact has an owner.
  module Observer
    # Each message to the manager is a moment to look at what raises no event.
    module Messages
      def post(message)
        Trace.guard { Observer.before_message(message[:type]) }
        super
      end
    end

    class << self
      # Call it before anything of the project is read.
      def start(folder, manager_socket)
        Trace.start(folder)
        Paths.start([folder, File.dirname(manager_socket)])
        Files.watch
        Loading.watch
        Services.watch(manager_socket)
        Variables.watch
        Connection.prepend(Messages)
      end

      def before_message(type)
        Files.loading = type == 'hello' if %w[hello ready].include?(type)
        Trace.flush
        return unless Loading.note_features

        Services.watch_sockets
        Variables.watch_bundler
      end
    end
  end
end
